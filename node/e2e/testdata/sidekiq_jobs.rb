# Jobs for Sidekiq on the node at REDIS_URL. Run as a program, it enqueues them.
require "sidekiq"

Sidekiq.options[:poll_interval_average] = 0.1

class Add
  include Sidekiq::Worker

  def perform(amount)
    Sidekiq.redis { |redis| redis.incrby("sum", amount) }
  end
end

class Fail
  include Sidekiq::Worker
  sidekiq_options retry: 0

  def perform
    raise "this job is meant to fail"
  end
end

if $PROGRAM_NAME == __FILE__
  (1..10).each { |amount| Add.perform_async(amount) }
  Add.perform_in(0.5, 1000)
  Fail.perform_async
  puts "enqueued"
end
