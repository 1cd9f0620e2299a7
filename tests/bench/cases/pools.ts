const filename = new URL("./work.mjs", import.meta.url).href;
const options = { filename, minThreads: 2, maxThreads: 2 };

/** Loads a peer's pool. The outcome starts it, and gives a function that runs an export of work.mjs there. */
export async function loadPool(peer) {
  const Pool = (await import(peer)).default;
  return () => {
    const pool = new Pool(options);
    return (name, argument) => pool.run(argument, { name });
  };
}
