import { Inject, Module } from '@nestjs/common';
import { connect, type Db } from './db';

@Module({ providers: [{ provide: 'db', useFactory: () => connect() }], exports: ['db'] })
export class DatabaseModule {
  constructor(@Inject('db') private readonly db: Db) {}

  onApplicationShutdown() {
    return this.db.close();
  }
}
