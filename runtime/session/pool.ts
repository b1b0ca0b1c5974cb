import type { Connection, Driver } from './driver.js';
import { connectFailure } from './faults.js';
import { Lender } from './lender.js';
import { Link } from './link.js';
import { type Stop, waitFor } from './stop.js';

/**
 * The turns on a driver's connections. A connection that only streams hold is parked, and is lent to a waiter when no
 * other can come free by itself. So a query inside a stream's loop never waits for that loop.
 */
export class Pool extends Lender {
  readonly driver: Driver;
  readonly #description: string;
  readonly #parked: Link[] = [];
  #pinned = 0;
  #onIdle: (() => void) | undefined;

  constructor(driver: Driver, description: string) {
    super(driver.size);
    this.driver = driver;
    this.#description = description;
  }

  direct(): Connection | undefined {
    return this.taken === 0 ? this.driver.direct : undefined;
  }

  async acquire(timeout: number, stop?: Stop): Promise<Link> {
    const { driver } = this;
    if (this.taken < this.size) this.taken++;
    else {
      const turn = this.enqueue();
      this.#lend();
      const lent = await waitFor(turn, 'a connection', timeout, stop, (late) =>
        late ? this.release(late) : this.endTurn(),
      );
      if (lent) return lent;
    }
    try {
      if (driver.ready) return new Link(await driver.acquire());
      return new Link(await waitFor(driver.acquire(), 'a connection', timeout, stop, (late) => late.release()));
    } catch (error) {
      this.endTurn();
      throw connectFailure(this.#description, error);
    }
  }

  release(link: Link): Promise<void> | undefined {
    const { connection } = link;
    if (link.streams.length > 0) {
      this.#parked.push(link);
      return this.#lend();
    }
    if (this.leftOpen(link)) connection.destroy();
    return connection.release()?.then(() => this.endTurn()) ?? this.endTurn();
  }

  /** Whether the next user of the connection would find a stranger's transaction on it. */
  leftOpen({ connection: { state }, streams }: Link): boolean {
    return (state === 'open' || state === 'failed') && !this.driver.single && streams.length === 0;
  }

  /** Releases a parked link whose last stream has ended. */
  unpark(link: Link): Promise<void> | undefined {
    const index = this.#parked.indexOf(link);
    if (index < 0 || link.streams.length > 0) return undefined;
    this.#parked.splice(index, 1);
    return this.release(link);
  }

  /** Counts the turns that only the application can end: those of `begin`. */
  pin(change: 1 | -1): void {
    this.#pinned += change;
    this.#lend();
  }

  /** Resolves once no turn is taken. */
  idle(): Promise<void> {
    return new Promise((resolve) => {
      this.#onIdle = resolve;
      if (this.taken === 0) resolve();
    });
  }

  protected override endTurn(): undefined {
    super.endTurn();
    if (this.taken === 0) this.#onIdle?.();
  }

  #lend(): undefined {
    const parked = this.#parked;
    if (parked.length > 0 && parked.length + this.#pinned >= this.size && this.handOver(parked.at(-1))) parked.pop();
  }
}
