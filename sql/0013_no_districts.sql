-- A new game starts with no districts. One that was made before this transaction keeps its own, as
-- does a backup that is being restored in it.
DELETE FROM districts
WHERE (SELECT applied_at FROM migrations WHERE name = '0002_accounts') = now()
  AND NOT EXISTS (SELECT FROM users);
