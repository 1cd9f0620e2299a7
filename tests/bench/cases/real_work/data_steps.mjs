// Kinds of data, each with its steps: the first makes the data, and the last gives a number.
const list = (length, make) => Array.from({ length }, (_, index) => make(index));
const total = (numbers) => numbers.reduce((sum, number) => sum + number, 0);

function addOne(array) {
  for (let index = 0; index < array.length; index++) array[index] += 1;
  return array;
}

export const STEPS = {
  rows: [
    () => list(500_000, (id) => ({ id, customer: `c${id}`, price: id * 0.75, shop: `s${id % 30}` })),
    (rows) => rows.filter(({ id }) => id % 10 !== 3).map((row) => ({ ...row, price: row.price * 1.1 })),
    (rows) => rows.map((row) => ({ ...row, fee: row.price / 50 })),
    (rows) => rows.reduce((sum, { fee }) => sum + fee, 0),
  ],
  documents: [
    () =>
      list(100_000, (id) => ({
        id,
        placed: new Date(id * 1000),
        buyer: { name: `buyer ${id}`, tags: ["new", `group ${id % 7}`] },
        lines: list(1 + id % 3, (line) => ({ article: `a${id + line}`, count: line + 1, price: id % 90 + 0.5 })),
      })),
    (orders) => orders.filter(({ id }) => id % 10 !== 3),
    (orders) => orders.map((order) => ({ ...order, due: total(order.lines.map(({ count, price }) => count * price)) })),
    (orders) => total(orders.map(({ due }) => due)),
  ],
  text: [
    () => list(1_000_000, (line) => `${line} GET /shop/item/${line % 977} 200 ${line % 5000}`).join("\n"),
    (text) => text.replaceAll("/shop", ""),
    (text) => text.toUpperCase(),
    (text) => text.split("/ITEM/7").length,
  ],
  map: [
    () => new Map(list(300_000, (id) => [`key ${id}`, { id, hits: id % 13 }])),
    (map) => new Map([...map].filter(([, { hits }]) => hits > 0)),
    (map) => new Map([...map].map(([key, { hits }]) => [key, hits * 2])),
    (map) => total([...map.values()]),
  ],
  array: [() => new Float64Array(2 ** 25).fill(1), ...list(8, () => addOne), (array) => array[7]],
  table: [() => Object.fromEntries(list(200_000, (id) => [`key${id}`, { id }])), (table, id) => table[`key${id}`].id],
};

/** The ids that a kind is run for. The table is made once and read for each; other kinds have a chain for each. */
export const idsOf = (kind) => list({ table: 200, array: 1 }[kind] ?? 2, (id) => id);

/** One step, for a pool that calls exports. */
export const step = ({ kind, place, value }) => STEPS[kind][place](value);
