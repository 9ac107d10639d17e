// The warm peer, with Argon2id at our parameters: node better-auth.js SQLITE_FILE_OR_POSTGRES_URL
import { hash, verify } from "@node-rs/argon2";
import { betterAuth } from "better-auth";
import { getMigrations } from "better-auth/db/migration";
import Database from "better-sqlite3";
import { Pool } from "pg";
import { serve } from "./runtime.js";

const baseURL = "http://127.0.0.1";
const place = process.argv[2];
const database = place.startsWith("postgres://") ? new Pool({ connectionString: place }) : new Database(place);
if (database instanceof Database) {
  // As the engine behind Postern is set.
  database.pragma("journal_mode = WAL");
  database.pragma("synchronous = NORMAL");
}

/** @type {import("better-auth").BetterAuthOptions} */
const options = {
  baseURL,
  database,
  secret: process.env.ROOT_SECRET,
  telemetry: { enabled: false },
  rateLimit: { enabled: false },
  emailAndPassword: {
    enabled: true,
    password: {
      hash: (password) => hash(password, { memoryCost: 19456, timeCost: 2, parallelism: 1 }),
      verify: (given) => verify(given.hash, given.password),
    },
  },
};
await (await getMigrations(options)).runMigrations();
const auth = betterAuth(options);

await serve(async (event) => {
  const headers = Object.fromEntries(Object.entries(event.multiValueHeaders).map(([name, values]) => [name, values[0]]));
  const reply = await auth.handler(new Request(baseURL + event.path, { method: event.httpMethod, headers, body: event.body || null }));
  return { statusCode: reply.status, headers: Object.fromEntries(reply.headers), body: await reply.text() };
});
