// node mcp.js ISSUER CLIENT_ID
// An MCP server that trusts the issuer, and a client that is told nothing but the server's address.
// Prints the address for the browser, and then what the server's one tool said, as JSON.

import { once } from "node:events";
import { createServer } from "node:http";

import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import { createRemoteJWKSet, jwtVerify } from "jose";

import { listen } from "./callback.js";

const [issuer, client_id] = process.argv.slice(2);
const keys = createRemoteJWKSet(new URL(`${issuer}/.well-known/jwks.json`));

const http = createServer().listen(0, "127.0.0.1");
await once(http, "listening");
const resource = `http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (http.address()).port}/mcp`;
http.on("request", async (request, response) => {
  if (request.url === "/.well-known/oauth-protected-resource/mcp") {
    response.setHeader("content-type", "application/json");
    return response.end(JSON.stringify({ resource, authorization_servers: [issuer], scopes_supported: ["notes:read"] }));
  }
  const token = request.headers.authorization?.replace("Bearer ", "") ?? "";
  const verified = await jwtVerify(token, keys, { issuer, audience: resource, typ: "at+jwt" }).catch(() => null);
  if (!verified) return response.writeHead(401, { "www-authenticate": "Bearer" }).end();

  const [server, transport] = [new McpServer({ name: "notes", version: "1" }), new StreamableHTTPServerTransport()];
  server.registerTool("whoami", {}, () => ({ content: [], structuredContent: verified.payload }));
  await server.connect(transport);
  return transport.handleRequest(request, response);
});

const callback = await listen();
/** @type {import("@modelcontextprotocol/sdk/shared/auth.js").OAuthTokens | undefined} */
let tokens;
let verifier = "";
/** @type {import("@modelcontextprotocol/sdk/client/auth.js").OAuthClientProvider} */
const authProvider = {
  redirectUrl: callback.url,
  clientMetadata: { redirect_uris: [callback.url] },
  clientInformation: () => ({ client_id }),
  tokens: () => tokens,
  saveTokens: (issued) => void (tokens = issued),
  codeVerifier: () => verifier,
  saveCodeVerifier: (made) => void (verifier = made),
  redirectToAuthorization: (url) => console.log(url.href),
};
const transport = () => new StreamableHTTPClientTransport(new URL(resource), { authProvider });

const [client, first] = [new Client({ name: "editor", version: "1" }), transport()];
await client.connect(first).catch((error) => {
  if (!(error instanceof UnauthorizedError)) throw error;
});
await first.finishAuth(String((await callback.arrival).searchParams.get("code")));
await client.connect(transport());
const { structuredContent } = await client.callTool({ name: "whoami" });
process.stdout.write(JSON.stringify(structuredContent), () => process.exit());
