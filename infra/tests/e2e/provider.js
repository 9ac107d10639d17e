// Serves someone else's implementation of a provider on loopback: node provider.js KIND PORT CALLBACK

import { createEmulator } from "emulate";
import Provider from "oidc-provider";

const [kind, port, callback] = process.argv.slice(2);
const url = `http://127.0.0.1:${port}`;

if (kind === "oidc") {
  const provider = new Provider(url, {
    clients: [{ client_id: "postern", client_secret: "a+b:c=d", redirect_uris: [callback] }],
    claims: { email: ["email", "email_verified"], profile: ["given_name", "family_name"] },
    pkce: { required: () => true },
    // It puts none of these into the ID token, so they must be fetched from userinfo.
    findAccount: (_, sub) => ({
      accountId: sub,
      claims: () => ({ sub, email: `${sub}@example.com`, email_verified: true, given_name: "Jane", family_name: "Smith" }),
    }),
  });
  provider.listen(Number(port), "127.0.0.1");
} else {
  const service = /** @type {"google" | "apple" | "github" | "microsoft"} */ (kind);
  const users = [{ email: "jane@gmail.com", name: "Jane Smith", login: "jane" }];
  await createEmulator({ service, port: Number(port), hostname: "127.0.0.1", baseUrl: url, seed: { [service]: { users } } });
}
