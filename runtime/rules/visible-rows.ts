// The rule that the pass applies: a statement sees only the live rows of its scopes.

import { InvalidQueryError } from '../core/errors.js';
import { unscoped } from '../core/values.js';
import type { Rule } from '../execute/pass.js';
import { joinAll, junction } from '../tree/expressions.js';
import type { Node, ShownDeleted, Source, StatementNode } from '../tree/nodes.js';
import { Rewriter } from '../tree/rewrite.js';
import { tableOf } from '../tree/sources.js';
import { isWrite } from '../tree/statements.js';
import { ADDED, inScope, isLive } from './conditions.js';
import { filtered } from './joins.js';
import { missingValue, otherValue, ownValue } from './scope-values.js';

/** Which scopes have a value, and which are lifted. */
export type ScopeStates = ReadonlyMap<string, 'bound' | 'lifted'>;

export function untypedTable({ name }: Source): InvalidQueryError {
  return new InvalidQueryError(
    `A scoped statement cannot contain an untyped query on "${name}". Start it from the generated db.`,
  );
}

/** Refuses a with() that would stand in for a table that the rules read. */
export function checkUnshadowed(node: StatementNode): void {
  if (node.kind === 'script' || node.ctes.length === 0) return;
  const names = node.ctes.map(({ name }) => name.toLowerCase());
  const source = (found: Source): Source => {
    const name = tableOf(found)?.definition.name;
    if (name === undefined || !found.alias.startsWith(ADDED) || !names.includes(name.toLowerCase())) return found;
    throw new InvalidQueryError(`A with() called "${name}" hides a table that the scope needs. Rename it.`);
  };
  new Rewriter({ source }).statement(node);
}

export function visibleRows(states: ScopeStates): Rule {
  const isScoped = [...states.values()].includes('bound');
  const remembered = new WeakMap<Source, Node | undefined>();

  function inOneScope(source: Source, name: string, table: string): Node | undefined {
    const own = ownValue(source, name);
    const state = states.get(name);
    if (own === undefined && state === undefined) throw missingValue(name, table);
    if (own === unscoped && state === 'bound') throw otherValue(name);
    return (own === undefined ? state === 'lifted' : own === unscoped) ? undefined : inScope(source, name);
  }

  function visible(source: Source, deleted: ShownDeleted | undefined): Node | undefined {
    const table = tableOf(source);
    if (!table?.definition.ruled) return undefined;
    if (!remembered.has(source)) {
      const names = Object.keys(table.definition.scopes ?? {});
      remembered.set(
        source,
        joinAll(
          'and',
          names.map((name) => inOneScope(source, name, table.key)),
        ),
      );
    }
    return junction('and', remembered.get(source), isLive(source, deleted?.[source.alias]));
  }

  function restrict(node: StatementNode): StatementNode {
    if (node.kind === 'script' || !node.from) return node;
    if (node.kind !== 'insert') return filtered(node, node.from, (source) => visible(source, node.deleted));
    const required = visible(node.from, node.deleted);
    const { conflict } = node;
    return required && conflict?.assignments?.length ? { ...node, conflict: { ...conflict, required } } : node;
  }

  return {
    source(source) {
      const { origin } = source;
      if (origin.kind !== 'table') return source;
      if (origin.untyped && isScoped) throw untypedTable(source);
      return origin.table?.definition.ruled ? { ...source, origin: { ...origin, ruled: true } } : source;
    },
    statement(given) {
      if (isWrite(given) && !given.prepared) {
        throw new InvalidQueryError(
          'The rules cannot check a write inside a subquery, a relation or raw SQL. Move it to with() of the outermost query.',
        );
      }
      const node = restrict(given);
      checkUnshadowed(node);
      return node;
    },
  };
}
