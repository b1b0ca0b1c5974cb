// Gathers the objects of a schema, and works out from pg_depend what each needs.
import { qualify } from '../../../model/lookup.js';
import { type PostgresObject, textLiteral } from './objects.js';
import type { WholeCatalog } from './statements.js';

type Given = Omit<PostgresObject, 'needs' | 'follows'> & Partial<Pick<PostgresObject, 'needs' | 'follows'>>;
type Identity = Pick<
  PostgresObject,
  'id' | 'kind' | 'name' | 'ownName' | 'sqlName' | 'quoted' | 'schema' | 'prefix' | 'parent' | 'ownerSql'
>;
type NamedRow = Pick<WholeCatalog['schemas'][number], 'schema' | 'name' | 'quoted' | 'sql' | 'prefix'>;

export class Collector {
  readonly objects: PostgresObject[] = [];
  readonly catalog: WholeCatalog;
  readonly #home: string;
  readonly #byAddress = new Map<string, PostgresObject>();
  readonly #comments: ReadonlyMap<string, string>;

  constructor(catalog: WholeCatalog, home: string) {
    this.catalog = catalog;
    this.#home = home;
    this.#comments = new Map(catalog.comments.map(({ address, text }) => [address, text]));
  }

  at(address: string | null): PostgresObject | undefined {
    return this.#byAddress.get(address ?? '');
  }

  /** An object in a schema. `suffix` tells overloads apart. */
  inSchema(kind: string, row: NamedRow, suffix = ''): Identity {
    const { schema, name: ownName, quoted, sql, prefix } = row;
    const name = qualify(row, this.#home) + suffix;
    return {
      id: `${kind} ${qualify(row)}${suffix}`,
      kind,
      name,
      ownName,
      quoted,
      sqlName: sql + suffix,
      schema,
      prefix,
    };
  }

  /** A part of a table or a type. */
  partOf(owner: PostgresObject, kind: string, { name, quoted }: Pick<NamedRow, 'name' | 'quoted'>): Identity {
    const shown =
      kind === 'column' || kind === 'label'
        ? `${owner.name}.${qualify({ schema: '', name })}`
        : `${name} on ${owner.name}`;
    return {
      id: `${kind} ${quoted} of ${owner.id}`,
      kind,
      name: shown,
      ownName: name,
      quoted,
      sqlName: quoted,
      prefix: owner.prefix,
      parent: owner.id,
      ownerSql: owner.sqlName,
    };
  }

  /** `target` is what follows COMMENT ON. */
  add(given: Given, address?: string | null, target?: string): PostgresObject {
    const object = { ...given, needs: given.needs ?? [], follows: given.follows ?? [] };
    this.objects.push(object);
    if (address) this.#byAddress.set(address, object);
    if (address && target) this.comment(object, address, target);
    return object;
  }

  /** A property of an object, which `create` sets and `drop` takes back. */
  setting(owner: PostgresObject, kind: string, value: string, create: string, drop: string): PostgresObject {
    const { name, ownName, quoted, sqlName } = owner;
    const identity = { id: `${kind} of ${owner.id}`, kind: `${kind} of ${owner.kind}`, name, ownName, quoted, sqlName };
    return this.add({ ...identity, parent: owner.id, facts: { value: [value] }, create, drop, isSetting: true });
  }

  comment(owner: PostgresObject, address: string, target: string, kind = 'comment'): void {
    const text = this.#comments.get(address);
    if (text === undefined) return;
    // A migration's file keeps no carriage returns.
    const literal = text.includes('\r')
      ? `E'${text.replace(/[\\']/g, '$&$&').replaceAll('\r', '\\r')}'`
      : textLiteral(text);
    this.setting(owner, kind, text, `COMMENT ON ${target} IS ${literal}`, `COMMENT ON ${target} IS NULL`);
  }

  /** Storage parameters and the like. `alter` is what stands before SET, and `suffix` tells apart the columns of a view. */
  options(owner: PostgresObject, options: readonly string[] | null, alter: string, suffix = ''): void {
    let previous: string[] = [];
    for (const option of options ?? []) {
      const [, name = '', value = ''] = /^(.*?)=(.*)$/s.exec(option) ?? [];
      const made = this.setting(
        owner,
        name + suffix,
        value,
        `${alter} SET (${name} = ${textLiteral(value)})`,
        `${alter} RESET (${name})`,
      );
      made.follows.push(...previous);
      previous = [made.id];
    }
  }

  /** A row that is no object here, such as a table's row type or an extension's function, stands for what it is a part of. */
  link(): void {
    const { dependencies } = this.catalog;
    const wholes = new Map(
      dependencies.filter(({ kind }) => kind === 'i' || kind === 'e').map(({ source, target }) => [source, target]),
    );
    const resolve = (address: string | undefined, depth = 0): PostgresObject | undefined => {
      if (address === undefined || depth > 9) return undefined;
      const whole = wholes.get(address) ?? (address.endsWith(':0') ? undefined : address.replace(/\d+$/, '0'));
      return this.#byAddress.get(address) ?? resolve(whole, depth + 1);
    };
    for (const { source, target, kind } of dependencies) {
      if (kind !== 'n' && kind !== 'a' && kind !== 'P') continue;
      const [object, needed] = [resolve(source), resolve(target)];
      if (!object || !needed || object === needed || object.parent === needed.id) continue;
      if (kind === 'P') {
        // PostgreSQL adopts a partition's index if that is there first, and so leaves it its name.
        object.attachedTo = needed.id;
        needed.follows.push(object.id);
      } else if (!isHeldByLink(object, needed, kind)) object.needs.push(needed.id);
    }
  }
}

/** Ownership, partitions and inheritance are objects of their own. A table's own parts are no needs of it. */
function isHeldByLink(object: PostgresObject, needed: PostgresObject, kind: string): boolean {
  if (object.kind === 'sequence') return kind === 'a';
  return needed.parent === object.id || (object.kind === 'table' && needed.kind === 'table');
}
