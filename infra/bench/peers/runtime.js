// The smallest Lambda runtime loop, so that a peer pays for nothing but itself.
import { Agent, request } from "node:http";

/** @typedef {{path: string, httpMethod: string, body: string, multiValueHeaders: Record<string, string[]>}} ProxyEvent */
/** @typedef {{statusCode: number, body: string, headers?: Record<string, string>}} ProxyReply */

const agent = new Agent({ keepAlive: true });
const base = `http://${process.env.AWS_LAMBDA_RUNTIME_API}/2018-06-01/runtime/invocation`;

/**
 * @param {string} path
 * @param {string} [body]
 * @returns {Promise<{id: string, text: string}>}
 */
function call(path, body) {
  return new Promise((resolve, reject) => {
    const sent = request(base + path, { agent, method: body ? "POST" : "GET" }, (reply) => {
      let text = "";
      reply.on("data", (chunk) => (text += chunk));
      reply.on("end", () => resolve({ id: String(reply.headers["lambda-runtime-aws-request-id"]), text }));
    });
    sent.on("error", reject).end(body);
  });
}

/**
 * @param {(event: ProxyEvent) => Promise<ProxyReply>} handler
 * @returns {Promise<never>}
 */
export async function serve(handler) {
  for (;;) {
    const { id, text } = await call("/next");
    await call(`/${id}/response`, JSON.stringify(await handler(JSON.parse(text))));
  }
}
