export { type ErrorCode, isPosternError, PosternError } from "./error.js";
export { type Options, Postern } from "./postern.js";
export type { Fields, Provider, Reply, Route, User } from "./routes.js";
export type { TokenStorage } from "./shelf.js";
