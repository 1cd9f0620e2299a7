import process from "node:process";

/** The SHA-256 of text or bytes, in hex. */
export function sha256(data: string | Uint8Array): string {
  // Loading this module takes five milliseconds, which a run that hashes nothing is spared.
  return process.getBuiltinModule("node:crypto").createHash("sha256").update(data).digest("hex");
}
