// Where the tokens lie, in sight of every tab.
import type { User } from "./routes.js";

export interface Held {
  user: User;
  accessToken: string;
  /** Absent where a cookie has it. */
  refreshToken?: string;
  /** Both by this device's clock, which may be far from the server's. */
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

export function storageShelf(name: string, changed: () => void, storage: TokenStorage = defaultStorage()): Shelf {
  globalThis.addEventListener?.("storage", ({ key }) => {
    if (key === name || key === null) changed();
  });
  return {
    read() {
      try {
        const held: Held | null = JSON.parse(storage.getItem(name) ?? "null");
        return held?.refreshToken && held.user ? held : null;
      } catch {
        return null;
      }
    },
    write: (held) => (held ? storage.setItem(name, JSON.stringify(held)) : storage.removeItem(name)),
  };
}

/** Where a browser forbids `localStorage`, or there is none, a session lasts as long as the page. */
function defaultStorage(): TokenStorage {
  try {
    localStorage.getItem("");
    return localStorage;
  } catch {
    const items = new Map<string, string>();
    return {
      getItem: (key) => items.get(key) ?? null,
      setItem: (key, value) => void items.set(key, value),
      removeItem: (key) => void items.delete(key),
    };
  }
}
