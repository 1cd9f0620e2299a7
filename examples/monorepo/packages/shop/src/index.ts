import { price } from "@shop/money";
import { list } from "@shop/ui";

const PRODUCTS = { "Tea": 350, "Bread & butter": 420 };

/** The products with their prices, as HTML. */
export function menu(): string {
  return list(Object.entries(PRODUCTS).map(([name, cents]) => `${name}: ${price(cents)}`));
}
