// Which of the foreign keys that a write sets must be checked, and the condition that one points outside its scope.

import type { RelationDefinition } from '../core/definition.js';
import { leadsToParent } from '../core/definition.js';
import { InvalidQueryError } from '../core/errors.js';
import { unscoped } from '../core/values.js';
import { passOf } from '../execute/pass.js';
import type { Environment } from '../execute/run.js';
import { FALSE, joinAll, NONE, not, predicate, TRUE, value } from '../tree/expressions.js';
import type { ColumnNode, Node, Source, TableOrigin, WriteNode } from '../tree/nodes.js';
import { columnsOf, tableOf } from '../tree/sources.js';
import { ADDED, inScope, parentExists, parentSource } from './conditions.js';
import { boundValue, missingValue, ownValue } from './scope-values.js';

/** A foreign key to a scoped table. */
export interface ScopedKey {
  readonly from: Source;
  readonly relation: RelationDefinition;
  /** The columns of the key, and then those that the relation's `where` names. */
  readonly columns: readonly ColumnNode[];
  /** The parent's scopes that the key does not already hold to. */
  readonly scopes: readonly string[];
  /** It is what puts the row in a scope, so it cannot be null. */
  readonly required: boolean;
}

/** The database works it out from other columns, so any write may change it. */
export function isComputed({ definition }: ColumnNode): boolean {
  return definition?.generated === true && !definition.identity;
}

export function scopedKeysOf(node: WriteNode, env: Environment): ScopedKey[] {
  const { from } = node;
  const table = tableOf(from);
  // Without any scope, only a table that has none can be written, and there is nothing to hold its keys to.
  const values = Object.values({ ...env.scope, ...(from.origin as TableOrigin).given?.scope });
  if (!table || node.kind === 'delete' || values.every((data) => data === unscoped)) return [];
  const { relations = {}, scopes: own = {} } = table.definition;
  const assigned = (node.kind === 'insert' ? node.conflict?.assignments : node.assignments) ?? NONE;
  const written = [...(node.kind === 'insert' ? node.columns : NONE), ...assigned.map(({ column }) => column)];
  return Object.entries(relations).flatMap(([name, relation]) => {
    const parent = leadsToParent(relation) ? table.siblings.get(relation.one as string) : undefined;
    const scopes = Object.entries(parent?.definition.scopes ?? {}).flatMap(([scope, { column }]) => {
      const carried = Object.hasOwn(own, scope) ? own[scope]?.column : undefined;
      const holds = carried !== undefined && column !== undefined && relation.on[carried] === column;
      return holds || (ownValue(from, scope) ?? env.scope?.[scope]) === unscoped ? [] : scope;
    });
    if (scopes.length === 0) return [];
    const columns = columnsOf(from, [...Object.keys(relation.on), ...Object.keys(relation.where ?? {})]);
    const required = scopes.some((scope) => own[scope]?.relation === name);
    const isWritten = columns.some((column) => written.some(({ name: other }) => other === column.name));
    const foreignKey = { from, relation, columns, scopes, required };
    if (columns.some(isComputed) && !(node.kind !== 'insert' && node.softDelete))
      throw uncheckable(
        foreignKey,
        'a generated column',
        `Write to this table through a db that is unscoped${required ? '' : ', or omit the column in the config'}.`,
      );
    if (!isWritten && !(required && node.kind === 'insert')) return [];
    const missing = scopes.find((scope) => boundValue(from, scope, env) === undefined);
    if (missing !== undefined) throw missingValue(missing, relation.one as string);
    return foreignKey;
  });
}

export function uncheckable({ from, columns }: ScopedKey, what: string, repair: string): InvalidQueryError {
  const names = columns.map(({ property }) => property).join(', ');
  return new InvalidQueryError(
    `The foreign key (${names}) of "${from.name}" must point inside the scope, which cannot be checked for ${what}. ${repair}`,
  );
}

/** Whether a null in this key takes the row out of its scope, without the database refusing it. */
export function losesScope({ required }: ScopedKey, { definition }: ColumnNode): boolean {
  return required && definition?.nullable === true;
}

/**
 * That a row with these values for the key's columns has no parent in the scope. A plain value must be known not
 * to be a parameter, so that a null shows.
 */
export function pointsOutside(foreignKey: ScopedKey, values: readonly Node[], env: Environment): Node {
  const { from, relation, columns, scopes } = foreignKey;
  const nulls = columns.filter((_, at) => values[at]?.kind === 'value' && values[at].value === null);
  if (nulls.length > 0) return nulls.some((column) => losesScope(foreignKey, column)) ? TRUE : FALSE;
  const valueFor = (property: string): Node =>
    values[columns.findIndex((column) => column.property === property)] as Node;
  const present = columns.map((column, at) =>
    values[at]?.kind === 'value' || losesScope(foreignKey, column)
      ? undefined
      : predicate('isNotNull', [values[at] as Node]),
  );
  const meant = Object.entries(relation.where ?? {}).map(([property, constant]) => {
    const [column] = columnsOf(from, [property]);
    return predicate('=', [valueFor(property), value(constant, column?.type, 'loose')]);
  });
  const parent = parentSource(from, relation, `${ADDED}0`);
  const exists = parentExists(
    parent,
    relation,
    valueFor,
    joinAll(
      'and',
      scopes.map((scope) => inScope(parent, scope)),
    ),
  );
  // The write has taken the pass already, so the tables that are added here only need their schema.
  const placing = passOf({ schema: env.schema, session: env.session });
  return joinAll('and', [...present, ...meant, not(placing.expression(exists))]) as Node;
}
