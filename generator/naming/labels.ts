import { domainOf } from '../model/lookup.js';
import type { CheckModel, ColumnModel, SchemaModel, SqlType, TableModel } from '../model/schema.js';
import { type Labels, readLabels } from '../sql/constants.js';

function labelsIn(checks: readonly CheckModel[], model: SchemaModel): Labels[] {
  return checks.flatMap((check) => (check.unchecked ? [] : (readLabels(check.sql, model.engine) ?? [])));
}

/** Whether what passes the check reads back as one of its labels, neither padded nor in another case. */
function readsExactly({ type, collation }: ColumnModel, values: readonly string[], { engine }: SchemaModel): boolean {
  const pads = type.fixed && (engine === 'postgres' || engine === 'mssql');
  if (pads && values.some((value) => [...value].length !== type.length)) return false;
  const ownCollation = engine === 'sqlite' || engine === 'postgres' ? collation : undefined;
  return !type.native.endsWith('"citext"') && /^(binary|C|POSIX|ucs_basic)$/i.test(ownCollation ?? 'binary');
}

/** The type of each column of a table, in which text that a check limits to some labels is an enum. */
export function typesWithLabels(table: TableModel, model: SchemaModel): SqlType[] {
  const own = labelsIn(table.checks, model);
  const fold = (name: string): string => (model.engine === 'postgres' ? name : name.toLowerCase());
  return table.columns.map((column) => {
    const { type, name } = column;
    if (type.family !== 'text' || type.array) return type;
    const [first, ...rest] = [
      ...own.filter((labels) => fold(labels.column) === fold(name)),
      ...labelsIn(domainOf(model, column)?.checks ?? [], model),
    ];
    const values = first?.values.filter((value) => rest.every((other) => other.values.includes(value)));
    return values && readsExactly(column, values, model) ? { ...type, family: 'enum', values } : type;
  });
}
