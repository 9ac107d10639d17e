// One request to the API, with no knowledge of sessions.
import { type ErrorCode, PosternError } from "./error.js";
import type { AnyRoute, Fields, Reply, Schemas } from "./routes.js";

/** A request that hangs would keep every tab waiting for the lock. The gateway gives up sooner. */
const PATIENCE_MS = 35_000;

export class Api {
  readonly url: string;
  readonly #credentials: RequestCredentials;
  readonly #apiKey: string | undefined;

  constructor(url: string, cookie: boolean, apiKey?: string) {
    if (!/^https?:\/\/[^/?#]+[^?#]*$/.test(url)) {
      throw new PosternError("misconfigured", `url must be Postern's URL, such as https://auth.example.com: ${url}`);
    }
    this.url = url.replace(/\/+$/, "");
    this.#credentials = cookie ? "include" : "omit";
    this.#apiKey = apiKey;
  }

  async send<R extends AnyRoute>(
    route: R,
    fields: Fields<R>,
    token?: string | null,
    manner?: RequestInit,
  ): Promise<Reply<R>> {
    const { method, target, body } = address(route, { ...(fields as object) });
    const headers = new Headers();
    if (token) headers.set("Authorization", `Bearer ${token}`);
    if (this.#apiKey) headers.set("X-Api-Key", this.#apiKey);
    // A JSON `Content-Type` would cost a CORS preflight, and the API does not look at it.
    const init = { method, headers, body, credentials: this.#credentials, signal: AbortSignal.timeout(PATIENCE_MS) };

    let reply: Response, text: string;
    try {
      reply = await fetch(this.url + target, { ...init, ...manner });
      text = await reply.text();
    } catch (cause) {
      throw new PosternError("network_error", "The sign-in service could not be reached. Please try again.", { cause });
    }
    const envelope = parse(text);
    if (reply.ok && envelope?.success === true) return envelope.data as Reply<R>;
    throw refusal(reply, envelope);
  }
}

/** Puts each field where the route wants it. */
function address(route: string, fields: Record<string, unknown>): { method: string; target: string; body?: string } {
  const [method = "", template = ""] = route.split(" ");
  const path = template.replace(/\{(\w+)\}/g, (_, name: string) => {
    const segment = encodeURIComponent(String(fields[name] ?? ""));
    // Each of these would lead to another route.
    if (["", ".", ".."].includes(segment)) throw new PosternError("misconfigured", `${route} needs its ${name}`);
    delete fields[name];
    return segment;
  });
  if (method === "POST" || method === "PATCH") return { method, target: path, body: JSON.stringify(fields) };
  const given = Object.entries(fields).filter(([, value]) => value != null);
  const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return { method, target: query ? `${path}?${query}` : path };
}

function parse(text: string): Partial<Schemas["ErrorBody"]> | null {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

function refusal({ status, headers }: Response, body: Partial<Schemas["ErrorBody"]> | null): PosternError {
  const retryAfter = Number(headers.get("Retry-After")) || undefined;
  if (body?.success === false && body.code) {
    const { reason, errors, request_id: requestId } = body;
    const details = { status, retryAfter, reason, errors, requestId, ...body.data };
    return new PosternError(body.code as ErrorCode, body.message ?? body.code, details as object);
  }
  // The answer is a gateway's or a proxy's own.
  const code = status === 429 ? "rate_limited" : status >= 500 ? "unavailable" : "unexpected_reply";
  return new PosternError(code, `The sign-in service did not answer as it should (${status}).`, { status, retryAfter });
}
