import type { RelationDefinition } from '../../runtime/core/definition.js';
import type { NamedColumn } from '../../templates/input.js';
import { Problem } from '../problem.js';
import type { TableLink } from './keys.js';

/** What a column takes as a constant. Undefined if no constant in a config could stand for its values. */
function constantsOf({
  definition,
  codec,
}: NamedColumn): [wanted: string, fits: (value: unknown) => boolean] | undefined {
  const { type, array, values = [] } = definition;
  if (codec || array) return undefined;
  switch (type) {
    case 'int':
    case 'bigint':
      return ['a whole number', Number.isSafeInteger];
    case 'float':
    case 'decimal':
      return ['a number', Number.isFinite];
    case 'boolean':
      return ['true or false', (value) => typeof value === 'boolean'];
    case 'text':
      return ['a string', (value) => typeof value === 'string'];
    case 'uuid':
      return ['a UUID', (value) => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(`${value}`)];
    case 'enum':
      return [
        `one of ${values.map((label) => `'${label}'`).join(', ')}`,
        (value) => values.some((label) => label === value),
      ];
    case 'any':
      return ['a string or a number', (value) => typeof value !== 'boolean'];
    default:
      return undefined;
  }
}

/** A declared relation's `where`, checked and by property. `columns` are the child's, by name. */
export function conditionsOf(link: TableLink, columns: ReadonlyMap<string, NamedColumn>): RelationDefinition['where'] {
  const { declared } = link;
  if (!declared?.where) return undefined;
  const conditions = Object.entries(declared.where).map(([name, value]) => {
    const place = `In the config, relations['${declared.entry}'].where['${name}']`;
    const column = columns.get(name) as NamedColumn;
    if (link.columns.includes(name)) throw new Problem(`${place} is a column of the key itself. Name another column.`);
    const constants = constantsOf(column);
    if (!constants) throw new Problem(`${place} must be a column of text, numbers or booleans, without a codec.`);
    const [wanted, fits] = constants;
    if (!fits(value)) throw new Problem(`${place} must be ${wanted}, not ${JSON.stringify(value)}.`);
    return [column.property, value] as const;
  });
  return Object.fromEntries(conditions);
}
