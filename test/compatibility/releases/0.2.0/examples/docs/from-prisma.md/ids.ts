import { randomBytes } from 'node:crypto';

export const newId = (): string => `c${randomBytes(12).toString('hex')}`;
