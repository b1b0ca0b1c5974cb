import { checkName, shown } from '../../core/arguments.js';
import type { GeneratedTable, GeneratedTables } from '../../core/definition.js';
import { InvalidQueryError } from '../../core/errors.js';
import { referenceTo, splitReference, suggest } from '../../core/names.js';
import { isCarrier } from '../../tree/carrier.js';
import { column, NONE } from '../../tree/expressions.js';
import type { ColumnNode, Node, Projection, SelectNode, Source } from '../../tree/nodes.js';
import { derivedSource, emptyColumn, openSource, tableSource } from '../../tree/sources.js';
import { openAggregate, openPath, splitAlias } from './open-names.js';

/** What all the scopes of one schema share. */
export interface ScopeRoot {
  /** Undefined in the untyped layer, where any name will do. */
  readonly tables: GeneratedTables | undefined;
  /** Makes the builder for a subquery. */
  subquery(node: SelectNode, scope: NameScope): object;
  /** Makes the `e` of a scope. */
  factory(scope: NameScope): object;
}

/** What can go where a table does. */
export interface Sourceable {
  /** @internal */
  _toSource(name: string | undefined, alias: string | undefined, lateral: boolean): Source;
}

/** Turns strings into columns and tables: the typed layer checks them, and the untyped one parses them. */
export class NameScope {
  readonly root: ScopeRoot;
  readonly sources: readonly Source[];
  /** The query around a correlated subquery. */
  readonly outer: NameScope | undefined;
  /** The outputs of each common table expression. */
  readonly ctes: ReadonlyMap<string, Projection> | undefined;
  /** An untyped bare column is printed after the first table's name. */
  readonly qualifies: boolean;
  /** The expression factory, once a callback has needed it. */
  factory: object | undefined;

  constructor(
    root: ScopeRoot,
    sources: readonly Source[] = NONE,
    outer?: NameScope,
    ctes?: NameScope['ctes'],
    qualifies = false,
  ) {
    this.qualifies = qualifies;
    this.root = root;
    this.sources = sources;
    this.outer = outer;
    this.ctes = ctes;
  }

  adding(source: Source): NameScope {
    return new NameScope(this.root, [...this.sources, source], this.outer, this.ctes);
  }

  /** The scope of a query that has only this source. */
  only(source: Source): NameScope {
    return new NameScope(this.root, [source], this.outer, this.ctes);
  }

  /** The scope of a subquery, before it has a table. */
  inner(): NameScope {
    return new NameScope(this.root, NONE, this, this.ctes);
  }

  defining(name: string, outputs: Projection): NameScope {
    return new NameScope(this.root, this.sources, this.outer, new Map([...(this.ctes ?? []), [name, outputs]]));
  }

  column(reference: string): ColumnNode {
    const { sources } = this;
    const first = sources[0];
    if (!this.root.tables) return this.#openColumn(reference);
    for (let at = 0; at < sources.length; at++) {
      const { name, references } = sources[at] as Source;
      const known = reference?.[name.length] === '.' && reference[0] === name[0] && references.get(reference);
      if (known) return known;
    }
    const bare = first?.columns?.get(reference);
    if (bare && !reference.includes('.')) return bare;
    return this.#find(checkName(reference, 'A column')) ?? bare ?? this.#unknown(reference);
  }

  /** A column; or, in the untyped layer, an aggregate such as `MAX(year)`. */
  expression(reference: string): Node {
    return (!this.root.tables && openAggregate(reference, (inner) => this.column(inner))) || this.column(reference);
  }

  /** The source that references call by this name. */
  named(name: string): Source | undefined {
    return this.sources.find((source) => source.name === name) ?? this.outer?.named(name);
  }

  #openColumn(reference: string): ColumnNode {
    const path = openPath(checkName(reference, 'A column'));
    const name = path.pop() as string;
    const source =
      path.length > 0 ? this.named(path.join('.')) : this.sources.length === 1 ? this.sources[0] : undefined;
    const known = source && (source.columns?.get(name) ?? emptyColumn(source, name));
    return known?.onlyNull ? known : column(this.qualifies && source ? [source.alias] : path, name, known?.type);
  }

  #find(reference: string): ColumnNode | undefined {
    const path = splitReference(reference);
    const name = path?.pop();
    if (!path || name === undefined) return undefined;
    const source =
      path.length === 0 ? this.sources[0] : (this.named(path.map(referenceTo).join('.')) ?? this.named(path.join('.')));
    if (!source) return undefined;
    if (!source.columns) return emptyColumn(source, name) ?? column(source.name ? [source.alias] : NONE, name);
    const found = source.columns.get(name);
    // Sources are shared between queries, so only what cannot mean anything else elsewhere is remembered.
    if (found && reference === `${source.name}.${name}`) source.references.set(reference, found);
    return found;
  }

  #unknown(reference: string): never {
    const known = [...(this.sources[0]?.columns?.keys() ?? [])].map(referenceTo);
    const qualified: string[] = [];
    for (let scope: NameScope | undefined = this; scope; scope = scope.outer) {
      for (const { name, columns } of scope.sources) {
        for (const property of columns?.keys() ?? []) qualified.push(`${name}.${referenceTo(property)}`);
      }
    }
    const path = splitReference(reference) ?? [];
    const table = path.slice(0, -1).join('.');
    const elsewhere = qualified.find((one) => one.endsWith(`.${reference}`));
    const hint = table && !this.named(table) ? ` Join ${shown(table)} first.` : '';
    const near = suggest(elsewhere ?? reference, table || elsewhere ? qualified : known);
    throw new InvalidQueryError(`The query has no column ${shown(reference)}.${hint}${near}`);
  }

  /** An alias for the SQL that hides no table of this query or of those around it. */
  freeAlias(wanted: string): string {
    const taken = (scope: NameScope | undefined, alias: string): boolean =>
      scope !== undefined &&
      (scope.sources.some((source) => source.alias.toLowerCase() === alias) || taken(scope.outer, alias));
    if (this.sources.length === 0 && !this.outer) return wanted;
    let alias = wanted;
    for (let count = 2; taken(this, alias.toLowerCase()); count++) alias = `${wanted.slice(0, 50)}_${count}`;
    return alias;
  }

  tableSource(table: GeneratedTable, name?: string): Source {
    return tableSource(table, name ?? table.key, this.freeAlias(name ?? table.definition.name));
  }

  /** A table, a common table expression, or anything else that stands for rows. */
  source(given: unknown, alias?: string, lateral = false): Source {
    if (alias !== undefined) checkName(alias, 'An alias');
    const isRows = isCarrier(given) && '_toSource' in given;
    const source = isRows
      ? (given as Sourceable)._toSource(alias, alias && this.root.tables ? this.freeAlias(alias) : alias, lateral)
      : this.#namedSource(checkName(given, 'A table'), alias);
    if (source.name && this.sources.some(({ name }) => name === source.name)) {
      throw new InvalidQueryError(`The query already has a table called ${shown(source.name)}. Use an alias.`);
    }
    return source;
  }

  #namedSource(text: string, given: string | undefined): Source {
    const { tables } = this.root;
    const whole = this.ctes?.has(text) ? undefined : tables?.get(text);
    if (whole) return this.tableSource(whole, given);
    const [reference, alias = given] = given !== undefined || this.ctes?.has(text) ? [text] : splitAlias(text, true);
    const path = this.ctes?.has(reference)
      ? [reference]
      : tables
        ? (splitReference(reference) ?? [reference])
        : openPath(reference);
    const name = path.at(-1) as string;
    const origin = { kind: 'table', path, table: undefined } as const;
    const outputs = path.length === 1 ? this.ctes?.get(name) : undefined;
    if (outputs)
      return derivedSource(origin, alias ?? name, tables ? this.freeAlias(alias ?? name) : (alias ?? name), outputs);
    if (!tables) return openSource({ ...origin, untyped: true }, alias ?? path.join('.'), alias ?? name);
    const table = tables.get(path.map(referenceTo).join('.'));
    if (table) return this.tableSource(table, alias);
    const near = suggest(reference, [...tables.keys(), ...(this.ctes?.keys() ?? [])]);
    throw new InvalidQueryError(`The generated code has no table ${shown(text)}.${near}`);
  }
}
