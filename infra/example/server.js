// The back end. All that it knows of Postern is its address.
import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";
import express from "express";
import { createRemoteJWKSet, errors, jwtVerify } from "jose";

const { POSTERN_URL = "http://localhost:5000", APP_PORT = "3000" } = process.env;
const keys = createRemoteJWKSet(new URL(`${POSTERN_URL}/.well-known/jwks.json`));

/**
 * @param {express.Request} request
 * @param {express.Response} response
 * @param {express.NextFunction} next
 */
async function requireUser(request, response, next) {
  const token = request.get("Authorization")?.replace(/^Bearer /, "") ?? "";
  try {
    const { payload } = await jwtVerify(token, keys, { issuer: POSTERN_URL, audience: "postern" });
    response.locals.userId = payload.sub;
    next();
  } catch (error) {
    // If the keys could not be fetched, the token may be fine.
    const isOutage = !(error instanceof errors.JOSEError) || ["ERR_JOSE_GENERIC", "ERR_JWKS_TIMEOUT"].includes(error.code);
    response.sendStatus(isOutage ? 503 : 401);
  }
}

/** @type {{id: string, owner: string, text: string}[]} */
let notes = [];

const api = express.Router().use(requireUser, express.json());

api.get("/notes", (_, response) => {
  response.json(notes.filter(({ owner }) => owner === response.locals.userId));
});

api.post("/notes", (request, response) => {
  const text = request.body?.text;
  if (typeof text !== "string" || !text.trim()) return void response.status(400).send("A note needs some text.");
  notes.unshift({ id: randomUUID(), owner: response.locals.userId, text });
  response.status(201).json(notes[0]);
});

api.delete("/notes/:id", (request, response) => {
  notes = notes.filter(({ id, owner }) => id !== request.params.id || owner !== response.locals.userId);
  response.sendStatus(204);
});

export const server = express()
  .use("/api", api)
  // An app with a bundler needs neither of these two.
  .get("/config.js", (_, response) => void response.type("js").send(`export const url = ${JSON.stringify(POSTERN_URL)};`))
  .use("/postern-client", express.static(fileURLToPath(new URL(".", import.meta.resolve("postern-client")))))
  .use(express.static(fileURLToPath(new URL("public", import.meta.url))))
  .listen(Number(APP_PORT), "127.0.0.1");
