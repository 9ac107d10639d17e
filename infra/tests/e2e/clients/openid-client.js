// node openid-client.js ISSUER code|device|machine CLIENT_ID [SECRET]
// Prints the address for the browser, if the flow has one, and then what it got, as JSON.

import * as client from "openid-client";

import { listen } from "./callback.js";

const [issuer, flow, id, secret] = process.argv.slice(2);
const authentication = secret ? client.ClientSecretBasic(secret) : client.None();
const execute = [client.allowInsecureRequests, client.enableNonRepudiationChecks];
const config = await client.discovery(new URL(issuer), id, {}, authentication, { execute });
const scope = "openid email";

async function code() {
  const [callback, pkceCodeVerifier] = [await listen(), client.randomPKCECodeVerifier()];
  const [state, nonce] = [client.randomState(), client.randomNonce()];
  const code_challenge = await client.calculatePKCECodeChallenge(pkceCodeVerifier);
  const asked = { redirect_uri: callback.url, scope, state, nonce, code_challenge, code_challenge_method: "S256", max_age: "600" };
  console.log(client.buildAuthorizationUrl(config, asked).href);

  const checks = { pkceCodeVerifier, expectedState: state, expectedNonce: nonce, maxAge: 600 };
  const first = await client.authorizationCodeGrant(config, await callback.arrival, checks);
  const tokens = await client.refreshTokenGrant(config, String(first.refresh_token));
  const user = await client.fetchUserInfo(config, tokens.access_token, String(first.claims()?.sub));
  const isActive = async () => (await client.tokenIntrospection(config, tokens.access_token)).active;
  const active = [await isActive()];
  await client.tokenRevocation(config, String(tokens.refresh_token));
  active.push(await isActive());
  return { tokens, user, active, logout: client.buildEndSessionUrl(config, { id_token_hint: String(tokens.id_token) }) };
}

async function device() {
  const begun = await client.initiateDeviceAuthorization(config, { scope });
  console.log(begun.verification_uri_complete);
  return (await client.pollDeviceAuthorizationGrant(config, begun)).claims();
}

/** @type {Record<string, () => Promise<unknown>>} */
const flows = { code, device, machine: () => client.clientCredentialsGrant(config) };
process.stdout.write(JSON.stringify(await flows[flow]()), () => process.exit());
