import type { Schemas } from "./routes.js";

/** The API's codes, and those for what goes wrong before it answers. A later release may add more. */
export type ErrorCode =
  | Schemas["ErrorCode"]
  | "network_error"
  | "unexpected_reply"
  | "misconfigured"
  | "user_changed"
  | "passkey_cancelled"
  | "passkey_unavailable";

/** What is sure to be there under each code. */
interface Promised {
  validation_failed: { errors: Record<string, string[]> };
  second_factor_required: { challenge: string };
  enrollment_required: { challenge: string };
  sign_in_unfinished: { challenge: string; needs: string[] };
  provider_required: { provider: string };
}

type Details = Partial<Omit<PosternError, keyof Error | "code">> & { cause?: unknown };

export class PosternError extends Error {
  override readonly name = "PosternError";
  /** Stable, unlike the message. */
  readonly code: ErrorCode;
  /** With the code `factor_state`, which refusal it is. A later release may add more. */
  declare readonly reason?: Schemas["ErrorReason"];
  /** Of the reply, if there was one. */
  declare readonly status?: number;
  /** What is wrong with each field. */
  declare readonly errors?: Record<string, string[]>;
  /** With which a sign-in goes on. */
  declare readonly challenge?: string;
  /** The fields that `finishSignIn` wants. */
  declare readonly needs?: string[];
  /** The name of the provider that this email address must use. */
  declare readonly provider?: string;
  /** In seconds. */
  declare readonly retryAfter?: number;
  /** Finds the cause of a 5xx in the log. */
  declare readonly requestId?: string;

  constructor(code: ErrorCode, message: string, details: Details = {}) {
    super(message);
    this.code = code;
    Object.assign(this, Object.fromEntries(Object.entries(details).filter(([, value]) => value != null)));
  }
}

/** Whether this is our error, with one of these codes if any are named. */
export function isPosternError<Code extends ErrorCode = ErrorCode>(
  error: unknown,
  ...codes: Code[]
): error is PosternError & (Code extends keyof Promised ? { code: Code } & Promised[Code] : { code: Code }) {
  return error instanceof PosternError && (codes.length === 0 || codes.includes(error.code as Code));
}
