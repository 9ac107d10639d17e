// Where the tokens lie, in sight of every tab.
import type { User } from "./routes.js";

export interface Held {
  user: User;
  accessToken: string;
  /** Absent where a cookie has it. */
  refreshToken?: string;
  /** These are by this device's clock, which may be far from the server's. */
  askedAt: number;
  userAskedAt: number;
  renewAt: number;
  expiresAt: number;
}

export interface Shelf {
  /** Null for nobody, and undefined where only the server can tell. */
  read(): Held | null | undefined;
  write(held: Held | null): void;
}

export type TokenStorage = Pick<Storage, "getItem" | "setItem" | "removeItem">;

/** For the cookie: the access token stays in memory, and is passed from tab to tab. */
export function memoryShelf(name: string, changed: () => void): Shelf {
  let held: Held | null | undefined;
  // In Node, as when a framework renders on the server, an open channel would keep the process alive.
  const channel = "location" in globalThis ? new BroadcastChannel(name) : undefined;
  channel?.addEventListener("message", ({ data }: MessageEvent<Held | null>) => {
    held = data;
    changed();
  });
  return {
    read: () => held,
    write(next) {
      held = next;
      channel?.postMessage(next);
    },
  };
}

export function storageShelf(name: string, changed: () => void, given?: TokenStorage): Shelf {
  /** What the storage would not take, being full, forbidden or absent. It lasts as long as the page. */
  let unstored: Held | null = null;
  const storage = () => given ?? localStorage;
  globalThis.addEventListener?.("storage", ({ key }) => {
    if (key !== name && key !== null) return;
    unstored = null;
    changed();
  });
  return {
    read() {
      try {
        const held: Held | null = JSON.parse(storage().getItem(name) ?? "null");
        return held?.refreshToken && held.user ? held : unstored;
      } catch {
        return unstored;
      }
    },
    write(held) {
      unstored = null;
      try {
        if (held) storage().setItem(name, JSON.stringify(held));
        else storage().removeItem(name);
      } catch {
        unstored = held;
        // An older token that stayed there would be taken for the newest.
        if (held && this.read() !== held) storage().removeItem(name);
      }
    },
  };
}
