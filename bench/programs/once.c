/* A large program that runs once: much of SQLite, on so little data that almost no code gets warm. */
#include "database.h"

static const char script[] =
    "pragma foreign_keys = on; pragma auto_vacuum = full;"
    "create table part(id integer primary key autoincrement, name text collate nocase unique not null,"
    "  price real check (price >= 0), spec text default '{}', label as (upper(name) || '#' || id));"
    "create table bin(code text primary key, part references part on delete cascade, n int) without rowid;"
    "create table log(what text, n int) strict;"
    "create index costly on part(price desc) where price > 1; create index by_length on part(length(name));"
    "create view stock as select name, sum(n) total from part left join bin on part = id group by id;"
    "create trigger moved after update of n on bin begin insert into log values (new.code, new.n - old.n); end;"
    "create trigger add_part instead of insert on stock begin insert into part(name) values (new.name); end;"
    "insert into part(name, price, spec) values ('bolt', 0.25, '{\"size\":[3,4,5],\"steel\":true}'),"
    "  ('gear', 12.5, json_object('teeth', 40)), ('motor', 99, json_array(1, 2.5, null)) returning label;"
    "insert into stock(name) values ('washer');"
    "insert into bin select char(64 + p.id) || value, p.id, p.id * value from part p, json_each('[1,2,3]');"
    "insert into bin values ('A1', 1, 7) on conflict do update set n = n + excluded.n;"
    "savepoint trial; delete from part where name glob 'g*'; select * from stock; rollback to trial; release trial;"
    "update bin set n = n + p.id from (select id from part where price between 1 and 50) p where p.id = part;"
    "select json_set(spec, '$.new', 1), spec ->> '$.size[1]', json_type(spec), hex(jsonb(spec)) from part;"
    "select json_group_object(fullkey, atom), json_patch('{\"a\":1}', '{\"b\":2}') from part, json_tree(spec);"
    "select date('2024-02-29', '+1 year'), strftime('%j %W %s', '2001-09-09 01:46:40'), timediff(2460000, 0);"
    "select printf('%8.3f %e %,d %q', price, price, id * 12345, name), round(price, 1), quote(zeroblob(id)),"
    "  replace(trim(name, 'b'), 'o', '0'), instr(name, 'e'), substr(name, -3), typeof(price) from part;"
    "select code, sum(n) over (partition by part order by code rows 1 preceding), ntile(3) over w,"
    "  lag(n) over w, cume_dist() over w, group_concat(n) filter (where n > 2) over w"
    "  from bin window w as (order by n, code);"
    "select part from bin union select n from log intersect select id from part except select 2 order by 1;"
    "select distinct a.code from bin a full join bin b on a.n = b.n + 1"
    "  where (a.part, a.n) in (select part, max(n) from bin group by 1 having avg(n) > 1) or b.code like 'C_'"
    "  or exists (select 1 from log where what = a.code) order by 1 nulls last;"
    "with recursive f(a, b) as (values (0, 1) union select b, a + b from f limit 9)"
    "  select case when a % 2 then cast(a as text) else coalesce(nullif(b, 1), -1) end from f;"
    "alter table part rename column price to cost; alter table bin add column note default 'none';"
    "alter table log rename to history; alter table bin drop column note;"
    "analyze; reindex; explain query plan select * from stock where name = 'gear';"
    "pragma integrity_check; pragma foreign_key_check; select name from pragma_table_xinfo('part');"
    "vacuum; select sql from sqlite_schema order by name; drop view stock; drop table bin; drop table part;";

int main(void) {
    return run_script("once", script, 1);
}
