import { Api } from "./api.js";
import { isPosternError, PosternError } from "./error.js";
import * as passkeys from "./passkeys.js";
import type { AnyRoute, Fields, Provider, Reply, Route, SignInRoute, User } from "./routes.js";
import { type Listener, Session } from "./session.js";
import type { Held, TokenStorage } from "./shelf.js";

export interface Options {
  /** The stack's URL, such as `https://auth.example.com`. */
  url: string;
  /** Whether the stack has `REFRESH_COOKIE` on. */
  cookie?: boolean;
  /** Where tokens are kept if not in the cookie. `localStorage` by default. */
  storage?: TokenStorage;
  /** Where `fetch` may send the token, besides the page's own origin. */
  origins?: string[];
  /** For a stack with `RequireApiKey`. */
  apiKey?: string;
}

type FieldsIfAny<R extends AnyRoute> = [keyof Fields<R>] extends [never]
  ? []
  : object extends Fields<R>
    ? [fields?: Fields<R>]
    : [fields: Fields<R>];

/** The routes that change the user, and do not answer with them. */
const CHANGES_THE_USER =
  /^POST \/auth\/(change-password|confirm-email-change|identities|.*\/(confirm|disable|finish|link|remove)$)/;

/** Rejects as soon as the signal is aborted. The work goes on, since others may be waiting for it. */
function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    signal.addEventListener("abort", () => reject(signal.reason));
    work.then(resolve, reject);
    signal.throwIfAborted();
  });
}

export class Postern {
  readonly #api: Api;
  readonly #session: Session;
  readonly #cookie: boolean;
  readonly #origins: string[];
  #endingAll: Promise<void> | undefined;

  constructor({ url, cookie = false, storage, origins = [], apiKey }: Options) {
    this.#api = new Api(url, cookie, apiKey);
    this.#session = new Session(this.#api, cookie, storage);
    this.#cookie = cookie;
    this.#origins = origins.map((origin) => new URL(origin).origin);
  }

  /** Null for nobody. With the cookie it is undefined until `load` has found out. */
  get user(): User | null | undefined {
    return this.#session.user;
  }

  /** Finds out who is signed in. Call it when the app starts. With the cookie, each call asks the server. */
  async load(): Promise<User | null> {
    await this.#session.load();
    return this.user ?? null;
  }

  /** Hears when the user signs in, signs out or changes, in any tab. Returns a function that stops it. */
  readonly onChange = (listener: Listener): (() => void) => {
    this.#session.listeners.add(listener);
    return () => void this.#session.listeners.delete(listener);
  };

  /** An access token that has not expired, or null for nobody. */
  async token(): Promise<string | null> {
    return (await this.#session.current())?.accessToken ?? null;
  }

  /** `fetch` with the user's token, if anybody is signed in. After a 401 it tries once more, with a new one. */
  readonly fetch = async (input: RequestInfo | URL, init?: RequestInit): Promise<Response> => {
    const request = new Request(input, init);
    const { origin } = new URL(request.url);
    if (origin !== globalThis.location?.origin && !this.#origins.includes(origin)) {
      throw new PosternError("misconfigured", `To send the token to ${origin}, add that to the client's origins`);
    }
    const send = (held: Held | null) => {
      const copy = request.clone();
      if (held) copy.headers.set("Authorization", `Bearer ${held.accessToken}`);
      return fetch(copy);
    };
    const held = await unlessAborted(this.#tokens(), request.signal);
    const reply = await send(held);
    const renewed = held && reply.status === 401 && (await unlessAborted(this.#session.doubt(held), request.signal));
    return renewed ? send(renewed) : reply;
  };

  /** Any other route of the API, with the user's token. Gives the reply's `data`. */
  async call<R extends Route>(route: R, ...[fields]: FieldsIfAny<R>): Promise<Reply<R>> {
    const held = await this.#tokens();
    const askedAt = Date.now();
    const reply = await this.#send(route, (fields ?? {}) as Fields<R>, held);
    const { user } = (reply ?? {}) as { user?: User };
    if (user) await this.#session.update(user.id, user, askedAt);
    if (held && route === "POST /auth/delete-account") await this.#session.update(held.user.id, null, askedAt);
    // The change is made, whether or not this succeeds.
    if (held && CHANGES_THE_USER.test(route)) await this.call("GET /auth/me").catch(() => {});
    return reply;
  }

  /** Mails a code and a link. Nobody is signed in until `verifyEmail`. `REQUIRED_FIELDS` says which fields are needed. */
  signUp(
    fields: Partial<Fields<"POST /auth/register">> & { email: string; password: string },
  ): Promise<Reply<"POST /auth/register">> {
    return this.#api.send("POST /auth/register", fields as Fields<"POST /auth/register">);
  }

  verifyEmail(fields: Fields<"POST /auth/verify-email">): Promise<User> {
    return this.#signIn("POST /auth/verify-email", fields);
  }

  signIn(fields: Fields<"POST /auth/login">): Promise<User> {
    return this.#signIn("POST /auth/login", fields);
  }

  /** With the code that `POST /auth/email-code` emailed. */
  signInWithCode(fields: Fields<"POST /auth/email-code/verify">): Promise<User> {
    return this.#signIn("POST /auth/email-code/verify", fields);
  }

  /** After `second_factor_required`. The code is from the app, or is a recovery code. */
  secondFactor(fields: Fields<"POST /auth/second-factor">): Promise<User> {
    return this.#signIn("POST /auth/second-factor", fields);
  }

  /** After `enrollment_required`: what to show to the user's authenticator app. */
  startEnrollment(fields: Fields<"POST /auth/second-factor/enroll">): Promise<Reply<"POST /auth/second-factor/enroll">> {
    return this.#api.send("POST /auth/second-factor/enroll", fields);
  }

  /** Signs in. The recovery codes are given only this once. */
  async finishEnrollment(
    fields: Fields<"POST /auth/second-factor/confirm">,
  ): Promise<{ user: User; recovery_codes: string[] }> {
    const { user, recovery_codes } = await this.#session.begin("POST /auth/second-factor/confirm", fields);
    return { user, recovery_codes };
  }

  async signInWithPasskey({ signal }: { signal?: AbortSignal } = {}): Promise<User> {
    const { challenge, options } = await this.#api.send("POST /auth/passkeys/login/start", {});
    const credential = await passkeys.get(options, signal);
    return this.#signIn("POST /auth/passkeys/login/finish", { challenge, credential });
  }

  /** The password can be left out for five minutes after a sign-in without one. */
  async addPasskey({ name, password, signal }: { name?: string; password?: string; signal?: AbortSignal } = {}) {
    const { challenge, options } = await this.call("POST /auth/passkeys/register/start", { password });
    const credential = await passkeys.create(options, signal);
    return (await this.call("POST /auth/passkeys/register/finish", { challenge, credential, name })).passkey;
  }

  async providers(): Promise<Provider[]> {
    return (await this.#api.send("GET /auth/providers", {})).providers;
  }

  /** Leaves for the provider, and comes back to `returnTo` signed in. That must be under one of `RETURN_URLS`. */
  signInWithProvider(name: string, { returnTo }: { returnTo?: string } = {}): void {
    if (!this.#cookie) {
      throw new PosternError("misconfigured", "A trip to a provider needs REFRESH_COOKIE. Or use signInWithIdToken.");
    }
    location.assign(this.#leadingBack(`/auth/providers/${encodeURIComponent(name)}/start`, returnTo));
  }

  /** With an ID token from a provider's own SDK, for a nonce from `POST /auth/providers/{name}/nonce`. */
  signInWithIdToken(fields: Fields<"POST /auth/providers/{name}/token">): Promise<User> {
    return this.#signIn("POST /auth/providers/{name}/token", fields);
  }

  /** After `sign_in_unfinished`, with the fields that it `needs`. */
  finishSignIn(fields: Fields<"POST /auth/providers/finish">): Promise<User> {
    return this.#signIn("POST /auth/providers/finish", fields);
  }

  /** The URL of one of Postern's own pages, which leads back to `returnTo`. */
  pageUrl(page: "sign-in" | "sign-up" | "forgot" | "settings", { returnTo }: { returnTo?: string } = {}): string {
    return this.#leadingBack(`/account/${page}`, returnTo);
  }

  /** Ends this browser's session, or with `everywhere` all of the user's. */
  signOut({ everywhere = false } = {}): Promise<void> {
    if (!everywhere) return this.#session.end();
    // A second click would find its token revoked by the first.
    this.#endingAll ??= this.#tokens()
      .then((held) => this.#send("POST /auth/logout-all", {}, held))
      .then(() => this.#session.end())
      .finally(() => (this.#endingAll = undefined));
    return this.#endingAll;
  }

  async #signIn<R extends SignInRoute>(route: R, fields: Fields<R>): Promise<User> {
    return ((await this.#session.begin(route, fields)) as { user: User }).user;
  }

  /** For a request that is made for whoever the app now takes to be signed in. */
  async #tokens(): Promise<Held | null> {
    const meant = this.user;
    const held = await this.#session.current();
    if (meant && held && held.user.id !== meant.id) {
      throw new PosternError("user_changed", "Someone else has signed in on this browser, so nothing was sent.");
    }
    return held;
  }

  async #send<R extends AnyRoute>(route: R, fields: Fields<R>, held: Held | null): Promise<Reply<R>> {
    try {
      return await this.#api.send(route, fields, held?.accessToken);
    } catch (error) {
      const isAboutTheToken = isPosternError(error, "invalid_token", "token_expired", "user_inactive");
      const renewed = held && isAboutTheToken && (await this.#session.replace(held));
      if (!renewed) throw error;
      return this.#api.send(route, fields, renewed.accessToken);
    }
  }

  #leadingBack(path: string, returnTo?: string): string {
    const here: string | undefined = globalThis.location?.href;
    const back = returnTo ?? here;
    return this.#api.url + path + (back ? `?return_to=${encodeURIComponent(new URL(back, here).href)}` : "");
  }
}
