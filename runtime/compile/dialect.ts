import type { Codecs } from '../core/codec.js';
import { InvalidQueryError } from '../core/errors.js';
import { addTwins } from '../core/twins.js';
import type { WriteNode } from '../tree/nodes.js';
import { type Capabilities, standardCapabilities, type Traits } from './capabilities.js';
import type { Syntax } from './syntax.js';

const MAX_REMEMBERED_NAMES = 20_000;

/**
 * What every dialect is.
 * @twins
 */
export abstract class Dialect {
  /** The engine's name, for messages. */
  abstract readonly name: string;
  /** What the engine can do beyond, or short of, the standard. Other features are emulated or refused. */
  declare readonly capabilities?: Partial<Capabilities>;

  /** @internal */
  abstract readonly _syntax: Syntax;
  /** @internal */
  _merged: Traits | undefined;
  /** @internal */
  readonly _quoted = new Map<string, string>();

  /** The character that opens a quoted name. */
  abstract getOpenQuoteChar(): string;

  /** The character that closes a quoted name; by default the one that opens it. */
  getCloseQuoteChar(): string {
    return this.getOpenQuoteChar();
  }

  /** The clause that ends a limited SELECT. Either number may be missing, but not both. */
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
