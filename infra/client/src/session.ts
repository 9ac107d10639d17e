// Who is signed in, and their tokens. Whatever changes those takes its turn, so that no slow reply undoes a later one.
import type { Api } from "./api.js";
import { isPosternError, PosternError } from "./error.js";
import type { Fields, Reply, SignInRoute, Tokens, User } from "./routes.js";
import { type Held, memoryShelf, type Shelf, storageShelf, type TokenStorage } from "./shelf.js";
import { Turns } from "./turns.js";

/** A token's `exp` is this much earlier than `expires_in` says. */
const BACKDATING_MS = 10_000;
const HEAD_START_MS = 60_000;
/** A back end that refuses every token must not use up the allowance of refreshes. */
const DOUBT_INTERVAL_MS = 60_000;

export type Listener = (user: User | null) => void;

export class Session {
  readonly listeners = new Set<Listener>();
  readonly #api: Api;
  readonly #cookie: boolean;
  readonly #shelf: Shelf;
  readonly #turns: Turns;
  #user: User | null | undefined;
  #renewal: Promise<Held | null> | undefined;
  #doubtedAt = -Infinity;

  constructor(api: Api, cookie: boolean, storage?: TokenStorage) {
    const [name, changed] = [`postern ${api.url}`, () => this.#notice()];
    this.#api = api;
    this.#cookie = cookie;
    this.#shelf = cookie ? memoryShelf(name, changed) : storageShelf(name, changed, storage);
    this.#turns = new Turns(name);
    this.#notice();
  }

  /** The same object for as long as nothing in it changes. */
  get user(): User | null | undefined {
    return this.#user;
  }

  /** Like `current`, but looks for a cookie even if there was none before: the pages may have set one since. */
  load(): Promise<Held | null> {
    return this.#cookie && !this.#shelf.read() ? this.#renew(null) : this.current();
  }

  /** Tokens that work, refreshed if need be. */
  async current(): Promise<Held | null> {
    const held = this.#notice();
    if (held === null || (held && Date.now() < held.renewAt)) return held;
    try {
      return await this.#renew(held);
    } catch (error) {
      if (held && Date.now() < held.expiresAt && held.accessToken === this.#shelf.read()?.accessToken) return held;
      throw error;
    }
  }

  /** After a 401: other tokens of the same user to try, if there are any. */
  async replace(refused: Held): Promise<Held | null> {
    const isCurrent = this.#shelf.read()?.accessToken === refused.accessToken;
    if (isCurrent && performance.now() - this.#doubtedAt < DOUBT_INTERVAL_MS) return null;
    const held = await this.#renew(refused);
    if (held) this.#doubtedAt = performance.now();
    return held?.user.id === refused.user.id ? held : null;
  }

  begin<R extends SignInRoute>(route: R, fields: Fields<R>): Promise<Reply<R>> {
    return this.#turns.take(async () => {
      const [replaced, askedAt] = [this.#shelf.read()?.refreshToken, Date.now()];
      const reply = await this.#api.send(route, fields);
      this.#keep(reply as Tokens, askedAt);
      // Nobody holds that session's tokens now. If it cannot be ended, it expires.
      if (replaced) this.#api.send("POST /auth/logout", { refresh_token: replaced }).catch(() => {});
      return reply;
    });
  }

  end(): Promise<void> {
    return this.#turns.take(async () => {
      const held = this.#shelf.read();
      if (this.#cookie) {
        // Only the server can remove the cookie. Until it has, a reload would sign the user in again.
        await this.#api.send("POST /auth/logout", {});
        this.#put(null);
      } else if (held) {
        this.#put(null);
        await this.#api.send("POST /auth/logout", { refresh_token: held.refreshToken }).catch(() => {});
      }
    });
  }

  /** Notes what a reply has told of this user: their new state, or null if their sessions are over. */
  update(id: string, user: User | null): Promise<void> {
    return this.#turns.take(async () => {
      const held = this.#shelf.read();
      if (held?.user.id === id) this.#put(user && { ...held, user });
    });
  }

  /** Refreshes, unless another request or tab has done so by the time that it is our turn. */
  #renew(stale: Held | null | undefined): Promise<Held | null> {
    this.#renewal ??= this.#turns
      .take(async () => {
        const held = this.#notice();
        if (held === null && (stale || !this.#cookie)) return null;
        if (held && held.accessToken !== stale?.accessToken && Date.now() < held.renewAt) return held;
        return this.#refresh(held?.refreshToken);
      })
      .finally(() => (this.#renewal = undefined));
    return this.#renewal;
  }

  async #refresh(refresh_token: string | undefined): Promise<Held | null> {
    const askedAt = Date.now();
    try {
      return this.#keep(await this.#api.send("POST /auth/refresh-token", { refresh_token }), askedAt);
    } catch (error) {
      if (this.#cookie && isPosternError(error, "validation_failed")) throw this.#mismatch();
      // Nothing else says that the session is over: not a 503, a 429 or a lost connection.
      if (!isPosternError(error, "invalid_refresh_token", "user_inactive")) throw error;
      this.#put(null);
      return null;
    }
  }

  #keep({ user, access_token, refresh_token, expires_in }: Tokens, askedAt: number): Held {
    if (this.#cookie === Boolean(refresh_token)) throw this.#mismatch();
    const lifetime = expires_in * 1000 - BACKDATING_MS;
    const expiresAt = askedAt + lifetime;
    const renewAt = expiresAt - Math.min(HEAD_START_MS, lifetime / 4);
    const held = { user, accessToken: access_token, refreshToken: refresh_token ?? undefined, renewAt, expiresAt };
    this.#put(held);
    return held;
  }

  #mismatch(): PosternError {
    const state = this.#cookie ? "off" : "on";
    return new PosternError("misconfigured", `REFRESH_COOKIE is ${state}, so the client needs cookie: ${!this.#cookie}`);
  }

  #put(held: Held | null): void {
    this.#shelf.write(held);
    this.#turns.announced();
    this.#notice();
  }

  /** Reads the shelf, and tells the listeners if the user has changed. */
  #notice(): Held | null | undefined {
    const held = this.#shelf.read();
    const user = held && held.user;
    if (user !== undefined && JSON.stringify(user) !== JSON.stringify(this.#user)) {
      this.#user = user;
      // Each by itself, so that one that throws disturbs neither the others nor us.
      for (const listener of this.listeners) queueMicrotask(() => this.listeners.has(listener) && listener(user));
    }
    return held;
  }
}
