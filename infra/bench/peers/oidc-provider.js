// The peer for client credentials. It signs RS256 JWTs as we do, but has its one client in memory and reads no database.
import { generateKeyPairSync } from "node:crypto";
import Provider from "oidc-provider";
import serverless from "serverless-http";
import { serve } from "./runtime.js";

const [client_id, client_secret] = process.argv.slice(2);
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });

const provider = new Provider("http://127.0.0.1", {
  clients: [{ client_id, client_secret, grant_types: ["client_credentials"], redirect_uris: [], response_types: [], token_endpoint_auth_method: "client_secret_post" }],
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
  routes: { token: "/oauth2/token" },
  ttl: { ClientCredentials: 3600 },
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    resourceIndicators: {
      enabled: true,
      defaultResource: () => "urn:api",
      getResourceServerInfo: () => ({ scope: "read", accessTokenFormat: "jwt", jwt: { sign: { alg: "RS256" } } }),
    },
  },
});
const handler = serverless(provider.callback());

await serve(async (event) => /** @type {import("./runtime.js").ProxyReply} */ (await handler(event, {})));
