// The verbs of a relation whose key lies in the related rows.

import { InvalidQueryError } from '../../core/errors.js';
import type { Run } from '../../execute/run.js';
import { change, insertInto } from '../../tree/statements.js';
import { deleteByKeys, updateByKeys } from './changes.js';
import type { RowDraft } from './drafts.js';
import { holders, type Link, propertiesOf, unlinking } from './links.js';
import { locking, NO_KEY, rowsByKey } from './look-ups.js';
import {
  checkFound,
  draftsOf,
  linkTo,
  neededBy,
  type OwnedRow,
  type Round,
  type RowWriter,
  type Sight,
  subjectsOf,
  targetsOf,
} from './steps.js';
import { keyFrom, rowKey, type StoredKey, type StoredRow, signatureOf } from './stored-keys.js';

/** A child without a primary key can only be the one row of a to-one relation. */
function childKey({ target, columns }: Link): readonly string[] {
  return target.projection.table?.definition.keys?.primary ?? propertiesOf(columns);
}

/** The child that each subject names, locked, if it is its owner's. */
async function ownChildren(run: Run, link: Link, subjects: readonly OwnedRow[]): Promise<(StoredRow | undefined)[]> {
  const own = propertiesOf(link.columns);
  const primary = rowKey(link.target);
  const wanted = [...childKey(link), ...neededBy(draftsOf(subjects))];
  const query = locking(run, holders(link));
  const parents = subjects.map(({ owner }) => keyFrom(owner, link.referenced));
  const completed = (key: StoredKey, parent: StoredKey): StoredKey => [
    ...parent,
    ...primary.map((property, at) => (key[at] === undefined ? parent[own.indexOf(property)] : key[at])),
  ];
  const whole = subjects.map(({ key }, at) => (key ? completed(key, parents[at] as StoredKey) : NO_KEY));
  const named = await rowsByKey(run, query, [...own, ...primary], whole, wanted);
  const alone = subjects.map(({ key }, at) => (key ? NO_KEY : (parents[at] as StoredKey)));
  const only = await rowsByKey(run, query, own, alone, wanted);
  return subjects.map((_, at) => named[at]?.[0] ?? only[at]?.[0]);
}

/** The parent's key stays in the condition, since a row that was read without a lock may have moved. */
async function unlinkChildren(run: Run, link: Link, keys: readonly StoredKey[]): Promise<void> {
  const by = [...propertiesOf(link.columns), ...childKey(link)];
  await updateByKeys(run, change('update', link.target), by, [{ keys, changes: unlinking(link) ?? {} }], link.label);
}

async function linkChildren(run: Run, link: Link, round: Round, sight: Sight): Promise<void> {
  const { verb, tasks } = round;
  const { target, referenced, label } = link;
  const own = propertiesOf(link.columns);
  const by = childKey(link);
  const idOf = (row: StoredRow): string => signatureOf(keyFrom(row, by));
  const subjects = subjectsOf(round);
  const found = checkFound(await targetsOf(run, link, subjects, [], true), verb, link);
  const claims = new Map<string, StoredRow>();
  const wanted = new Map(tasks.map(({ owner }) => [owner, new Map<string, StoredKey>()]));
  for (const [at, { owner }] of subjects.entries()) {
    const row = found[at] as StoredRow;
    if ((claims.get(idOf(row)) ?? owner) !== owner)
      throw new InvalidQueryError(
        `${verb}() of ${label} links one row of "${target.name}" to two parents. Choose one.`,
      );
    claims.set(idOf(row), owner);
    wanted.get(owner)?.set(idOf(row), keyFrom(row, by));
  }
  if (sight !== 'none') {
    const whole = verb === 'set';
    const query = sight === 'locked' ? locking(run, holders(link)) : holders(link);
    const owners = (whole ? tasks : subjects).map(({ owner }) => owner);
    const keys = owners.map((owner, at) => [
      ...keyFrom(owner, referenced),
      ...(whole ? [] : keyFrom(found[at] as StoredRow, by)),
    ]);
    const members = await rowsByKey(run, query, whole ? own : [...own, ...by], keys, [...own, ...by]);
    const leaving: StoredKey[] = [];
    for (const [at, owner] of owners.entries()) {
      for (const row of members[at] ?? []) {
        if (claims.get(idOf(row)) === owner) wanted.get(owner)?.delete(idOf(row));
        else leaving.push(keyFrom(row, [...own, ...by]));
      }
    }
    await unlinkChildren(run, link, leaving);
  }
  const joining = [...wanted].filter(([, keys]) => keys.size > 0);
  const updates = joining.map(([owner, keys]) => ({ keys: [...keys.values()], changes: linkTo(run, {}, link, owner) }));
  await updateByKeys(run, change('update', target), by, updates, label);
}

export async function writeChildren(writer: RowWriter, link: Link, round: Round, sight: Sight): Promise<void> {
  const { run } = writer;
  const { target, referenced } = link;
  const { verb } = round;
  if (verb === 'add' || verb === 'set') return await linkChildren(run, link, round, sight);
  const subjects = subjectsOf(round);
  if (verb === 'create') {
    for (const { draft, owner } of subjects) linkTo(run, (draft as RowDraft).values, link, owner);
    await writer.create(insertInto(target), draftsOf(subjects), []);
    return;
  }
  const by = childKey(link);
  const found = await ownChildren(run, link, subjects);
  if (verb === 'patch') {
    const patches = checkFound(found, verb, link).map((row, at) => ({ row, draft: subjects[at]?.draft as RowDraft }));
    await writer.patch(change('update', target), by, patches);
    return;
  }
  const keys = subjects.flatMap(({ owner }, at) => {
    const row = found[at];
    return row ? [[...(verb === 'remove' ? keyFrom(owner, referenced) : []), ...keyFrom(row, by)]] : [];
  });
  await (verb === 'remove' ? unlinkChildren(run, link, keys) : deleteByKeys(run, target, by, keys));
}
