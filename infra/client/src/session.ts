// Who is signed in, and their tokens. Sign-ins and refreshes take turns, so that no slow reply undoes a later one.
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

/** Tokens from the future show that the clock has been set back, and their age is then unknown. */
function isBefore(held: Held, moment: "renewAt" | "expiresAt"): boolean {
  return held.askedAt <= Date.now() && Date.now() < held[moment];
}

export class Session {
  readonly listeners = new Set<Listener>();
  readonly #api: Api;
  readonly #cookie: boolean;
  readonly #shelf: Shelf;
  readonly #turns: Turns;
  #user: User | null | undefined;
  #renewal: Promise<Held | null> | undefined;
  #loading: Promise<unknown> | undefined;
  #doubtedAt = -Infinity;

  constructor(api: Api, cookie: boolean, storage?: TokenStorage) {
    const [name, changed] = [`postern ${api.url}`, () => this.#notice()];
    this.#api = api;
    this.#cookie = cookie;
    this.#shelf = cookie ? memoryShelf(name, changed) : storageShelf(name, changed, storage);
    this.#turns = new Turns(name);
    this.#notice();
    // The Back button revives a page as it was, perhaps after its user has signed out on Postern's own.
    globalThis.addEventListener?.("pageshow", ({ persisted }) => persisted && this.load().catch(() => {}));
  }

  /** The same object for as long as nothing in it changes. */
  get user(): User | null | undefined {
    return this.#user;
  }

  /** Like `current`, but always asks about a cookie: Postern's pages may have set, changed or removed it. */
  load(): Promise<Held | null> {
    if (!this.#cookie) return this.current();
    const loaded = this.#renew(this.#shelf.read());
    this.#loading = loaded.catch(() => {});
    return loaded;
  }

  /** Tokens that work. Only for those that have expired does it wait for a refresh. */
  async current(): Promise<Held | null> {
    await this.#loading;
    const held = this.#notice();
    if (held === null || (held && isBefore(held, "renewAt"))) return held;
    const renewed = this.#renew(held);
    if (!held || !isBefore(held, "expiresAt")) return renewed;
    renewed.catch(() => {});
    return held;
  }

  /** After Postern has refused these: other tokens of the same user to try, if there are any. */
  async replace(refused: Held): Promise<Held | null> {
    const held = await this.#renew(refused);
    return held?.user.id === refused.user.id ? held : null;
  }

  /** The same after a back end's 401, which may have another cause. */
  async doubt(refused: Held): Promise<Held | null> {
    const isCurrent = this.#shelf.read()?.accessToken === refused.accessToken;
    if (isCurrent && performance.now() - this.#doubtedAt < DOUBT_INTERVAL_MS) return null;
    const held = await this.replace(refused);
    if (held) this.#doubtedAt = performance.now();
    return held;
  }

  begin<R extends SignInRoute>(route: R, fields: Fields<R>): Promise<Reply<R>> {
    return this.#turns.take(async () => {
      const [replaced, askedAt] = [this.#shelf.read(), Date.now()];
      const reply = await this.#api.send(route, fields);
      this.#keep(reply as Tokens, askedAt);
      if (replaced) void this.#abandon(replaced);
      return reply;
    });
  }

  /** This does not wait its turn behind a refresh that hangs. */
  async end(): Promise<void> {
    const held = this.#shelf.read();
    // Only the server can remove the cookie. Until it has, a reload would sign the user in again.
    if (this.#cookie) await this.#api.send("POST /auth/logout", {}, held?.accessToken, { keepalive: true });
    this.#put(null);
    if (held && !this.#cookie) await this.#abandon(held);
  }

  /** Notes what a request made at `askedAt` has told of this user: their state, or null if their sessions are over. */
  update(id: string, user: User | null, askedAt: number): Promise<void> {
    return this.#turns.take(async () => {
      const held = this.#shelf.read();
      if (held?.user.id !== id) return;
      if (!user || askedAt >= held.userAskedAt) this.#put(user && { ...held, user, userAskedAt: askedAt });
    });
  }

  /** Ends a session whose tokens nobody holds any more, and leaves the cookie alone. If that fails, it expires. */
  async #abandon({ accessToken, refreshToken }: Held): Promise<void> {
    const [bearer, manner] = [refreshToken ? null : accessToken, { keepalive: true, credentials: "omit" } as const];
    await this.#api.send("POST /auth/logout", { refresh_token: refreshToken }, bearer, manner).catch(() => {});
  }

  /** Refreshes, unless another request or tab has done so by the time that it is our turn. */
  #renew(stale: Held | null | undefined): Promise<Held | null> {
    this.#renewal ??= this.#turns
      .take(async () => {
        const held = this.#notice();
        if (held === null && (stale || !this.#cookie)) return null;
        if (held && held.accessToken !== stale?.accessToken && isBefore(held, "renewAt")) return held;
        return this.#refresh(held);
      })
      .finally(() => (this.#renewal = undefined));
    return this.#renewal;
  }

  async #refresh(held: Held | null | undefined): Promise<Held | null> {
    const askedAt = Date.now();
    try {
      const tokens = await this.#api.send("POST /auth/refresh-token", { refresh_token: held?.refreshToken });
      const hasSignedOut = held !== null && this.#shelf.read() === null;
      return hasSignedOut ? null : this.#keep(tokens, askedAt);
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
    const times = { askedAt, userAskedAt: askedAt, renewAt: expiresAt - Math.min(HEAD_START_MS, lifetime / 4), expiresAt };
    const held = { user, accessToken: access_token, refreshToken: refresh_token ?? undefined, ...times };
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
