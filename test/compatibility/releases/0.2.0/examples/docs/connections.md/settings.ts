import { connect } from 'tablewright';

connect('postgres://localhost/shop', { sessionSettings: { statement_timeout: '5s', 'app.tenant': 7 } });
connect('mysql://localhost/shop', { sessionSettings: { sql_mode: 'STRICT_ALL_TABLES', '@tenant': 7 } });
connect('shop.db', { sessionSettings: { journal_mode: 'wal', foreign_keys: true } });
connect('mssql://app:secret@localhost/shop', { sessionSettings: { lock_timeout: 5000, 'app.tenant': 7 } });
