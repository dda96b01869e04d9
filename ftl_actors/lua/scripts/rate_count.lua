--- include rate
-- Count a request against a limit of its own, such as sign-ins from one address.
--
-- Arguments  name, limit
-- Refuses    rate_limited

count_request(args.name, args.limit)
return true
