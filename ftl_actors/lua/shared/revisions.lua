--- include matches
-- What admins have changed in matches.
--
--   revisions  by match and number, those that still owe corrections, as records.Revision has them

local Revisions = {}

function Revisions.find(match_id, number)
  local packed = read('HGET', 'revisions', match_id .. ' ' .. number)
  return packed and cmsgpack.unpack(packed) or nil
end

function Revisions.store(revision)
  local field = revision.match_id .. ' ' .. revision.number
  if revision.is_done then write('HDEL', 'revisions', field) else write('HSET', 'revisions', field, pack(revision)) end
end

function Revisions.save(revision)
  revision.version = revision.version + 1
  Revisions.store(revision)
  Journal.note('revisions', revision)
end

-- The caller saves the match.
function Revisions.add(match, revision)
  match.revisions, revision.at = revision.number, NOW
  if revision.is_done then match.revised = revision.number end
  if revision.is_void then match.outcome = 'void' end
  Revisions.save(revision)
end
