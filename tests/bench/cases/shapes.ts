/** The indexes of the parents of task `index`, in each shape of graph. */
export const SHAPES = {
  chain: (index) => index > 0 ? [index - 1] : [],
  independent: () => [],
  layers(index) {
    const before = (Math.floor(index / 100) - 1) * 100;
    return before < 0 ? [] : [0, 37, 71].map((step) => before + (index + step) % 100);
  },
};
