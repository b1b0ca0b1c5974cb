import type { NamedColumn, NamedTable } from '../../templates/input.js';
import type { ComparedFacts } from '../diff/objects.js';

function sourceOf({ columns }: NamedTable, property: string | undefined): string | undefined {
  return columns.find((column) => column.property === property)?.name;
}

/** What ties a table to each of the scopes, and what marks its deleted rows. */
export function tableRuleFacts(table: NamedTable, scopes: Iterable<string>): ComparedFacts {
  const ties = [...scopes].map((scope) => {
    const { column, relation } = table.definition.scopes?.[scope] ?? {};
    return [`scope ${scope}`, [relation === undefined ? sourceOf(table, column) : `through ${relation}`]];
  });
  return { ...Object.fromEntries(ties), 'soft delete': [sourceOf(table, table.definition.softDelete)] };
}

/** How a column is filled, if it is. */
export function fillingOf({ filler }: NamedColumn): string | undefined {
  const source = filler?.source.replace(/^import\('(.*)'\)\./s, '$1#');
  return filler && `filled ${filler.when === 'onWrite' ? 'on write' : 'on insert'} by ${source}`;
}

/** The rules of a new table. Each scope is named, since one that the table lacks matters most. */
export function rulesOfNewTable(table: NamedTable, scopes: Iterable<string>): string[] {
  const { definition, columns } = table;
  return [
    ...[...scopes].map((scope) => `${definition.scopes?.[scope] ? '' : 'not '}scoped by ${scope}`),
    ...(definition.softDelete === undefined ? [] : ['soft delete']),
    ...columns.flatMap(({ name, filler }) => (filler ? `fills ${name}` : [])),
    ...columns.flatMap(({ name, definition: { hidden } }) => (hidden ? `hides ${name}` : [])),
  ];
}
