// The API's types, derived from its OpenAPI description. The build generates schema.ts from that.
import type { components, paths } from "./schema.js";

export type Schemas = components["schemas"];
export type User = Schemas["User"];
export type Provider = Schemas["Provider"];
export type Tokens = Schemas["Tokens"];

type Method = "get" | "post" | "patch" | "delete";
type Json<Body> = { content: { "application/json": Body } };

type Operations = {
  [M in Method as Uppercase<M>]: {
    [P in keyof paths as paths[P] extends Record<M, object> ? P : never]: paths[P][M];
  };
};
type Operation<R> = R extends `${infer M extends keyof Operations} ${infer P}`
  ? Operations[M][P & keyof Operations[M]]
  : never;

/** A method and a path, such as `"PATCH /auth/me"`. */
export type AnyRoute = {
  [M in keyof Operations]: `${M} ${keyof Operations[M] & `/${"auth" | "admin"}/${string}`}`;
}[keyof Operations];

/** The `data` of a route's reply. */
export type Reply<R extends AnyRoute> =
  Operation<R> extends { responses: { 200: Json<{ data: infer Data }> } | { 201: Json<{ data: infer Data }> } }
    ? Data
    : never;

type Given<T> = [NonNullable<T>] extends [never] ? unknown : NonNullable<T>;

/** What a route takes in its path, query and body, as one object. */
export type Fields<R extends AnyRoute> =
  Operation<R> extends { parameters: { path?: infer Path; query?: infer Query }; requestBody?: infer Body }
    ? object & Given<Path> & Given<Query> & (Given<Body> extends Json<infer Sent> ? Sent : unknown)
    : never;

/** The routes that answer with tokens. */
export type SignInRoute = { [R in AnyRoute]: Reply<R> extends Tokens ? R : never }[AnyRoute];

/** The routes that `call` takes. The others begin or end a session, and have methods of their own. */
export type Route = Exclude<AnyRoute, SignInRoute | "POST /auth/logout" | "POST /auth/logout-all">;
