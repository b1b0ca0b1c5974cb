// In workerd, a socket belongs to the request that opened it, and hangs any other. A request may also end at any moment,
// without giving anything back. So each request gets a session, and a pool, of its own.
import { AsyncLocalStorage } from 'node:async_hooks';
import { TablewrightError } from '../core/errors.js';
import { ignore, isPromise } from '../core/values.js';
import type { DataSource } from '../session/data-source.js';
import type { LiveSession } from '../session/live-session.js';
import type { Session, TransactionSession } from '../session/session.js';

/** Tells whether the code that is running belongs to one request. All calls of a Durable Object count as one. */
type IsCurrent = () => boolean;

/** Undefined outside a request. workerd names no request, but refuses to run a snapshot in any other. */
function thisRequest(): IsCurrent | undefined {
  const snapshot = AsyncLocalStorage.snapshot();
  const inSomeRequest = succeeds(() => clearTimeout(setTimeout(ignore)));
  return inSomeRequest ? () => succeeds(() => snapshot(ignore)) : undefined;
}

function succeeds(attempt: () => void): boolean {
  try {
    attempt();
    return true;
  } catch {
    return false;
  }
}

/** The request that first used each pool or connection. */
const owners = new WeakMap<object, IsCurrent>();

/** The option of pg's pool that leaves no connection for a later request. */
const keepsNone = (handle: unknown): boolean => Object(handle).options?.maxUses === 1;

const handlesOf = ({ source }: LiveSession): object[] =>
  [source, ...source.replicas].map(({ pool }) => pool.driver.handle as object);

/** One request's use of a `db`. */
class Visit {
  readonly session: LiveSession;
  readonly isCurrent: IsCurrent;
  #calls = 0;
  #begun: TransactionSession[] = [];

  constructor(session: LiveSession, isCurrent: IsCurrent) {
    this.session = session;
    this.isCurrent = isCurrent;
  }

  /** Another session must not take its place, or a call on `db` would miss the transaction around it. */
  get busy(): boolean {
    return this.#calls > 0 || this.#begun.some(({ open }) => open);
  }

  async follow(call: Promise<unknown>, begins: boolean): Promise<unknown> {
    this.#calls++;
    try {
      const result = await call;
      if (begins) this.#begun = [...this.#begun.filter(({ open }) => open), result as TransactionSession];
      return result;
    } finally {
      this.#calls--;
    }
  }

  claimHandles(): void {
    for (const handle of handlesOf(this.session)) this.#claim(handle);
  }

  #claim(handle: object): void {
    const owner = owners.get(handle) ?? this.isCurrent;
    owners.set(handle, owner);
    if (owner === this.isCurrent || owner() || keepsNone(handle)) return;
    throw new TablewrightError(
      'INVALID_CONFIG',
      'The pool or connection belongs to another request of this Worker. Pass a URL to connect(), or create the pool and the db in each request.',
    );
  }
}

/** Nothing says when a request has ended. Beyond so many, an idle one is forgotten, and gets a new pool if it goes on. */
const remembered = 16;

/** By its session's data source, which a transaction refers to for as long as it can go on. */
const keptAlive = new WeakMap<DataSource, Visit>();

/** The requests that use one `db`. */
class Visits {
  /** The latest first. */
  readonly #recent: Visit[] = [];
  /** Older ones that are busy, or whose request was cancelled when they were. */
  #older: WeakRef<Visit>[] = [];

  find(): Visit | undefined {
    const at = this.#recent.findIndex(({ isCurrent }) => isCurrent());
    if (at < 0) return this.#older.find((visit) => visit.deref()?.isCurrent())?.deref();
    this.#recent.unshift(...this.#recent.splice(at, 1));
    return this.#recent[0];
  }

  add(visit: Visit): Visit {
    this.#recent.unshift(visit);
    for (const old of this.#recent.splice(remembered)) {
      keptAlive.set(old.session.source, old);
      this.#older = [...this.#older, new WeakRef(old)].filter((one) => one.deref()?.busy);
    }
    return visit;
  }
}

/** These touch no socket, so that a query can be printed, and a `db` closed, in any request. */
const harmless: readonly PropertyKey[] = ['current', 'limits', 'close'];

function acrossRequests(open: () => LiveSession): Session {
  const first = open();
  if (handlesOf(first).every(keepsNone)) return first;
  const visits = new Visits();
  let unused: LiveSession | undefined = first;
  let closed: LiveSession | undefined;
  let identity: string | undefined;

  function arrive(): Visit | undefined {
    const isCurrent = closed ? undefined : thisRequest();
    if (!isCurrent) return undefined;
    const session = unused ?? open();
    unused = undefined;
    const identify = session.source.identity.bind(session.source);
    // All requests have one cache.
    Object.assign(session.source, {
      cache: first.cache,
      identity: async (ask) => (identity ??= await identify(ask)),
    } satisfies Partial<DataSource>);
    return visits.add(new Visit(session, isCurrent));
  }

  const routed: Session = new Proxy(first, {
    get(_, name: keyof Session) {
      const visit = visits.find() ?? arrive();
      const session = visit?.session ?? closed ?? first;
      const member = session[name];
      if (typeof member !== 'function' || name === 'driver') return member;
      return (...args: unknown[]): unknown => {
        if (!harmless.includes(name)) visit?.claimHandles();
        if (name === 'close') closed = session;
        const result = member.apply(session, args);
        if (result === session) return routed;
        return visit && isPromise(result) ? visit.follow(result, name.startsWith('begin')) : result;
      };
    },
  });
  return routed;
}

export function withSessionPerRequest<Args extends unknown[]>(
  open: (...args: Args) => LiveSession,
): (...args: Args) => Session {
  // A compatibility date that lacks it cannot tell requests apart either.
  if (typeof WeakRef === 'undefined') return open;
  return (...args) => acrossRequests(() => open(...args));
}
