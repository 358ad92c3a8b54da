// What is sent to a closed port is dropped. From Node 21 on, `ArrayBuffer.prototype.transfer(0)` does the same.
const { port1: nowhere } = new MessageChannel();
nowhere.close();

/** Frees the bytes now, and leaves them empty, unless they are only a part of their memory. */
export function discard({ buffer, byteLength }: Uint8Array): void {
  if (byteLength < buffer.byteLength) return;
  try {
    nowhere.postMessage(undefined, [buffer as ArrayBuffer]);
  } catch {
    // Node keeps some memory from being moved. That is collected as usual.
  }
}
