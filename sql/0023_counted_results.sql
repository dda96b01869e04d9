-- What each match has added to `learnt_totals`, and as of which revision, so that it can be taken
-- out again. The worker learns every finished match afresh.
DELETE FROM learnt_totals;
DELETE FROM learnt_matches;
ALTER TABLE learnt_matches
    ADD revisions integer NOT NULL,
    ADD lesson    json NOT NULL;

-- community/scores.py reads by both.
CREATE INDEX admin_log_by_admin ON admin_log (admin_id, target);
CREATE INDEX ledger_gifts_by_user ON ledger (user_id) WHERE type IN ('referral_bonus', 'restart');

-- What admins have gained already changes no table.
INSERT INTO baselines (name, at) SELECT 'operators', max(at) + 1 FROM ledger HAVING count(*) > 0;
