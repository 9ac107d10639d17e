// The browser's side of WebAuthn. Options and answers are converted by hand, because older browsers lack the JSON
// methods, and so do the credentials of some password managers.
import { PosternError } from "./error.js";

type Descriptors = { type: "public-key"; id: string }[];
interface JsonOptions {
  challenge: string;
  user?: { id: string };
  excludeCredentials?: Descriptors;
  allowCredentials?: Descriptors;
}
type Answer = Record<string, unknown>;

export function create(options: unknown, signal?: AbortSignal): Promise<Answer> {
  const { challenge, user, excludeCredentials, ...rest } = options as JsonOptions;
  const publicKey = {
    ...rest,
    challenge: decode(challenge),
    user: { ...user, id: decode(user?.id ?? "") },
    excludeCredentials: excludeCredentials?.map((known) => ({ ...known, id: decode(known.id) })),
  } as unknown as PublicKeyCredentialCreationOptions;
  return ask(() => navigator.credentials.create({ publicKey, signal }), signal);
}

export function get(options: unknown, signal?: AbortSignal): Promise<Answer> {
  const { challenge, allowCredentials, ...rest } = options as JsonOptions;
  const publicKey = {
    ...rest,
    challenge: decode(challenge),
    allowCredentials: allowCredentials?.map((known) => ({ ...known, id: decode(known.id) })),
  };
  return ask(() => navigator.credentials.get({ publicKey, signal }), signal);
}

async function ask(ceremony: () => Promise<Credential | null>, signal?: AbortSignal): Promise<Answer> {
  try {
    return serialise((await ceremony()) as PublicKeyCredential);
  } catch (cause) {
    const name = (cause as Error | undefined)?.name;
    if (name === "NotAllowedError" || signal?.aborted) {
      throw new PosternError("passkey_cancelled", "The passkey was not used.", { cause });
    }
    const why = name === "InvalidStateError" ? "This device already has one." : "It cannot be used here.";
    throw new PosternError("passkey_unavailable", `The passkey did not work. ${why}`, { cause });
  }
}

function serialise({ id, rawId, type, response }: PublicKeyCredential): Answer {
  const parts = response as unknown as Record<string, ArrayBuffer | null>;
  const names = ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"];
  const encoded = names.flatMap((name) => (parts[name] ? [[name, encode(parts[name])]] : []));
  return { id, rawId: encode(rawId), type, response: Object.fromEntries(encoded) };
}

function decode(base64url: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(atob(base64url.replaceAll("-", "+").replaceAll("_", "/")), (byte) => byte.charCodeAt(0));
}

function encode(bytes: ArrayBuffer): string {
  const base64 = btoa(String.fromCharCode(...new Uint8Array(bytes)));
  return base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}
