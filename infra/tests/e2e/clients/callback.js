import { once } from "node:events";
import { createServer } from "node:http";

/** Listens for the browser's return as a native app does, on a port that was never registered. */
export async function listen() {
  const server = createServer((_, response) => response.end("Back in the app")).listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  const url = `http://127.0.0.1:${port}/callback`;
  return { url, arrival: once(server, "request").then(([request]) => new URL(request.url, url)) };
}
