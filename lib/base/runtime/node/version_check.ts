// Importing this module stops a Node that is too old. It imports nothing, so that nothing can fail before it.

/** From these versions on Node has `import.meta.main`, without which a script could not tell that a Worker runs it. */
function isSupported(version: string): boolean {
  const [major, minor] = version.split(".").map(Number);
  return major > 24 || (major === 24 && minor >= 2) || (major === 22 && minor >= 18);
}

const versions = "Deno" in globalThis || "Bun" in globalThis ? undefined : globalThis.process?.versions;

if (versions?.node && !isSupported(versions.node)) {
  const needed = parseInt(versions.node) > 22 ? "24.2" : "22.18";
  const error = new Error(`tdrun needs Node ${needed} or later, or Deno or Bun, but this is Node ${versions.node}`);
  // Its frames would only point into tdrun.
  error.stack = String(error);
  throw error;
}

// This makes it a module, whose names stay out of the bundled types.
export {};
