--- include accounts curve fills play
-- Buying and selling shares, whoever asks for it.

-- A share counts as this many hundredths of a lot.
local Shares = { LOTS = 20 }

-- Put a holding in its account. One with no shares is taken out.
function Shares.put(account, holding)
  local is_held = holding.shares > 0
  local book = Accounts.edit_book(account, holding.instrument_id, holding.version)
  book.holding = is_held and holding or nil
  write_member(is_held and 'SADD' or 'SREM', 'shareholders:' .. book.instrument.key, holding.user_id)
end

function Shares.holding(account, instrument_id)
  local book = account.book_of[instrument_id]
  return book and book.holding
end

-- A trade as it would be made now, with its total and average price rounded against the trader.
function Shares.price(instrument, side, shares)
  local sum = (side == 'BUY' and Curve.buy or Curve.sell)(instrument, shares)
  local round = side == 'BUY' and ceil or floor
  return {
    side = side, shares = shares, instrument_id = instrument.id,
    total = round(sum / Curve.PER_CENT), avg_price = round(sum / (Curve.PER_PIP * shares)),
  }
end

local function record_trade(account, holding, trade, type, amount, entry)
  local instrument, serial = Accounts.instrument(account, trade.instrument_id), League.head + 1
  local bought = trade.side == 'BUY' and trade.shares or -trade.shares
  instrument.net_shares = instrument.net_shares + bought
  Instruments.save(instrument)

  holding.shares, holding.version = holding.shares + bought, serial
  Shares.put(account, holding)
  Journal.note('holdings', holding)

  trade.id, trade.serial, trade.user_id, trade.at = Journal.new_id(serial), serial, holding.user_id, NOW
  Journal.note('trades', trade)
  entry.ref, entry.price, entry.shares = trade.id, trade.avg_price, trade.shares
  Wallets.post_about(account.wallet, instrument, type, amount, entry)
  Fills.note(instrument, holding.user_id, NOW)
  Fills.record(instrument, holding.user_id, '', serial, NOW, bought * Shares.LOTS, entry.result, entry.staked)
end

function Shares.buy(account, trade)
  local holding = Shares.holding(account, trade.instrument_id) or {
    user_id = account.wallet.user_id, instrument_id = trade.instrument_id,
    shares = 0, avg_price = 0, cost = 0, realized = 0, staked = 0, carried = 0,
  }
  local paid = holding.avg_price * holding.shares + trade.avg_price * trade.shares
  holding.avg_price = floor(paid / (holding.shares + trade.shares) + 0.5)
  holding.cost, holding.staked, holding.bought_at = holding.cost + trade.total, holding.staked + trade.total, NOW
  account.wallet.invested = account.wallet.invested + trade.total
  record_trade(account, holding, trade, 'shares_bought', -trade.total, { stake = trade.total })
end

function Shares.sell(account, trade, closed_by)
  local holding = Shares.holding(account, trade.instrument_id)
  -- The last sale takes what is left of the cost, so the profits sum to the cent.
  local cost = trade.shares == holding.shares and holding.cost or ceil(holding.cost * trade.shares / holding.shares)
  trade.realized, trade.closed_by = trade.total - cost, closed_by
  holding.cost, holding.realized = holding.cost - cost, holding.realized + trade.realized
  local result = trade.shares == holding.shares and holding.realized or nil
  record_trade(account, holding, trade, 'shares_sold', trade.total, {
    reason = closed_by, stake = cost, profit = trade.realized, result = result, staked = result and holding.staked,
    carried = Wallets.release(account.wallet, holding, trade.shares, holding.shares),
    won = Wallets.count_exit(account.wallet, trade.realized, result),
    played = result and Play.has_passed(Accounts.instrument(account, trade.instrument_id), holding.avg_price, holding.bought_at),
  })
end
