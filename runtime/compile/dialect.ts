import type { Codecs } from '../core/codec.js';
import { InvalidQueryError } from '../core/errors.js';
import { addTwins } from '../core/twins.js';
import type { WriteNode } from '../tree/nodes.js';
import { type Capabilities, standardCapabilities, type Traits } from './capabilities.js';
import type { Syntax } from './syntax.js';

const MAX_REMEMBERED_NAMES = 20_000;

/**
 * The base class of every dialect.
 * @twins
 */
export abstract class Dialect {
  /** The engine's name, for messages. */
  abstract readonly name: string;
  /** The features in which the engine differs from the standard. A missing feature is emulated, or the query throws. */
  declare readonly capabilities?: Partial<Capabilities>;

  /** @internal */
  abstract readonly _syntax: Syntax;
  /** @internal */
  _merged: Traits | undefined;
  /** @internal */
  readonly _quoted = new Map<string, string>();

  /** The character that opens a quoted name. */
  abstract getOpenQuoteChar(): string;

  /** The character that closes a quoted name. Defaults to the opening character. */
  getCloseQuoteChar(): string {
    return this.getOpenQuoteChar();
  }

  /** Returns the LIMIT clause of a SELECT. At least one of the two numbers is set. */
  abstract limitClause(limit: number | undefined, offset: number | undefined): string;

  /** @internal */
  get _traits(): Traits {
    this._merged ??= { ...standardCapabilities, ...this._syntax.traits, ...this.capabilities };
    return this._merged;
  }

  /** @internal */
  get _codecs(): Codecs {
    return this._syntax.codecs;
  }

  /** @internal */
  get _label(): string {
    const name: unknown = this.name;
    return typeof name === 'function' ? name.call(this) : String(name);
  }

  /** @internal Whether the engine itself gives back the rows of this write. */
  _returns(node: WriteNode): boolean {
    return (
      this._syntax.returns?.(node) ?? (node.kind === 'update' ? this._traits.updateReturning : this._traits.returning)
    );
  }

  /** @internal */
  _quote(name: string): string {
    let quoted = this._quoted.get(name);
    if (quoted === undefined) {
      if (name === '' || name.includes('\0')) throw new InvalidQueryError('A name cannot be empty or contain U+0000.');
      const close = this.getCloseQuoteChar();
      quoted = this.getOpenQuoteChar() + name.split(close).join(close + close) + close;
      if (this._quoted.size >= MAX_REMEMBERED_NAMES) this._quoted.clear();
      if (name.length < 130) this._quoted.set(name, quoted);
    }
    return quoted;
  }
}

addTwins(Dialect, ['getOpenQuoteChar', 'limitClause']);
