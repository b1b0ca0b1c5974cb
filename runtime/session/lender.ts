import type { Connection } from './driver.js';
import type { Link } from './link.js';
import type { Stop } from './stop.js';

interface Waiter {
  readonly resolve: (lent: Link | undefined) => void;
  next: Waiter | undefined;
}

/** Gives out a limited number of turns on connections, first come, first served: a pool, or a transaction. */
export abstract class Lender {
  protected taken = 0;
  protected readonly size: number;
  #first: Waiter | undefined;
  #last: Waiter | undefined;

  constructor(size: number) {
    this.size = size;
  }

  get full(): boolean {
    return this.taken >= this.size;
  }

  /** The connection, if a driver that does not wait may run a statement on it this moment. */
  abstract direct(): Connection | undefined;
  abstract acquire(timeout: number, stop?: Stop): Promise<Link>;
  abstract release(link: Link): Promise<void> | undefined;

  /** Joins the queue. A waiter gets a turn, and perhaps the link that goes with it. */
  protected enqueue(): Promise<Link | undefined> {
    return new Promise((resolve) => {
      const waiter = { resolve, next: undefined };
      if (this.#last) this.#last.next = waiter;
      else this.#first = waiter;
      this.#last = waiter;
    });
  }

  /** Gives a turn to the first waiter; false if there is none. */
  protected handOver(lent?: Link): boolean {
    const waiter = this.#first;
    if (!waiter) return false;
    this.#first = waiter.next;
    if (!waiter.next) this.#last = undefined;
    waiter.resolve(lent);
    return true;
  }

  protected endTurn(): undefined {
    if (!this.handOver()) this.taken--;
  }
}
