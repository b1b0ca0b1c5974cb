import { toJson } from 'tablewright';
import { QueryRepository, ReturnEntity } from 'tablewright/repository';
import { connect } from './db/index.js';
import { is } from './is.js';

const db = connect(undefined, { cache: new Map<string, string>() });

declare const fields: ('name' | 'age')[];
type Some = { name: string | undefined; age: number | null | undefined };
is<Some>()(await db.users.select(fields).firstOrFail());
is<Some & { id: number }>()(await db.users.select(['id', ...fields]).firstOrFail());
is<Some & { id: number }>()(await db.users.select([...fields, 'id']).firstOrFail());
is<{ name: string; age: number | null | undefined }>()(await db.users.select(['name', ...fields]).firstOrFail());
is<{ id: number; name: string }>()(await db.users.select(['id', 'name']).firstOrFail());
is<{ id: number; n: number }>()(await db.users.select((e) => ['id', e.length('name').as('n')]).firstOrFail());

is<Record<string, { id: number }>>()(toJson(await db.users.select('id').keyBy('id')));

const names = new QueryRepository(db.users, (user) => user.name);
is<string | null>()(await names.mutate(new ReturnEntity(1)).first());
is<string[]>()(await names.mutate((users) => users.include('team')).items());
is<{ id: number }[]>()(await new QueryRepository(db.users).mutate((users) => users.select('id')).items());
// @ts-expect-error the mapper would get no name
names.mutate((users) => users.select('id'));
