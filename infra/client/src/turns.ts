/**
 * A lock can reach the next tab before what was stored or broadcast under it does, so it is kept a little longer.
 * If that is ever too short, both tabs refresh, and the server gives them the same successor.
 */
const SETTLE_MS = 250;

/** Lets one piece of work run at a time: among all tabs where there are Web Locks, and otherwise in this one. */
export class Turns {
  readonly #name: string;
  #last: Promise<unknown> = Promise.resolve();
  #settledAt = 0;

  constructor(name: string) {
    this.#name = name;
  }

  /** Notes that the other tabs have something to hear of. */
  announced(): void {
    this.#settledAt = performance.now() + SETTLE_MS;
  }

  take<T>(work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      let hasRun = false;
      const run = () => {
        hasRun = true;
        return work().then(resolve, reject);
      };
      const underLock = async () => {
        await run();
        const rest = this.#settledAt - performance.now();
        if (rest > 0) await new Promise((wake) => setTimeout(wake, rest));
      };
      this.#last = this.#last.then(async () => {
        // A browser that blocks a site's data refuses it locks too.
        await globalThis.navigator?.locks?.request(this.#name, underLock).catch(() => {});
        if (!hasRun) await run();
      });
    });
  }
}
