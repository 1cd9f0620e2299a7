import type { Readable } from "node:stream";

/**
 * Reads a stream of Node's as one of the web. It listens from the start, because Node drops the output of a child that
 * has ended if nothing does.
 */
export function readerOf(stream: Readable): ReadableStreamDefaultReader<Uint8Array> {
  return new ReadableStream<Uint8Array>({
    start(controller) {
      stream.on("data", (chunk) => {
        controller.enqueue(chunk);
        if (controller.desiredSize! <= 0) stream.pause();
      });
      stream.on("end", () => controller.close()).on("error", (error) => controller.error(error));
    },
    pull: () => void stream.resume(),
    cancel: () => void stream.removeAllListeners("data").removeAllListeners("end").destroy(),
  }).getReader();
}
