// What an app may write against the packed client, and what the compiler must refuse. It is never run.
import { isPosternError, Postern, type User } from "postern-client";

const postern = new Postern({ url: "https://auth.example.com" });

export async function signIn(code: string): Promise<User | string[]> {
  try {
    return await postern.signIn({ email_or_username: "jane", password: "secret" });
  } catch (error) {
    if (isPosternError(error, "second_factor_required")) return postern.secondFactor({ challenge: error.challenge, code });
    if (isPosternError(error, "validation_failed")) return Object.keys(error.errors);
    // @ts-expect-error: There is no such code.
    if (isPosternError(error, "wrong_pasword")) return [];
    // @ts-expect-error: This code has no challenge.
    if (isPosternError(error, "invalid_credentials")) return [error.challenge];
    throw error;
  }
}

export const renamed: User = (await postern.call("PATCH /auth/me", { first_name: "Jo" })).user;
export const sessions: { id: string }[] = (await postern.call("GET /auth/sessions", { limit: 5 })).sessions;
export const passkey: string = (await postern.addPasskey()).name;
await postern.call("GET /auth/me");
await postern.signUp({ email: "jane@example.com", password: "secret" });
await postern.call("DELETE /auth/sessions/{id}", { id: "1" });

// @ts-expect-error: The id is missing.
await postern.call("DELETE /auth/sessions/{id}");
// @ts-expect-error: There is no such field.
await postern.call("PATCH /auth/me", { role: "admin" });
// @ts-expect-error: It takes no fields.
await postern.call("GET /auth/me", { id: "1" });
// @ts-expect-error: There is no such route.
await postern.call("GET /auth/nothing");
// @ts-expect-error: The client would not keep these tokens.
await postern.call("POST /auth/login", { email_or_username: "jane", password: "secret" });
// @ts-expect-error: The password is missing.
await postern.signIn({ email_or_username: "jane" });
