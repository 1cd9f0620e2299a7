/** An amount of cents, as `€12.50`. */
export function price(cents: number): string {
  return `€${(cents / 100).toFixed(2)}`;
}
